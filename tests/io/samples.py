"""Small files in each format, written by its library or field by field from its specification.

Each writer takes a path and whole microvolts of shape (3, samples) for the leads I, II and V1, at
`FS`. Where a format has room for a patient, it writes `SECRETS` there. They seed the fuzzer too.
"""

import base64
import gzip
import struct
import wave
import zipfile
import zlib
from pathlib import Path

import numpy as np

FS = 250
LEADS = ("I", "II", "V1")
SECRETS = NAME, BORN, NUMBER = "Mustermann", "19610102", "PID77341"


def write_edf(path, x, bits=16, records=None, reserved="", labels=LEADS):
    def fields(*pairs):
        return b"".join(str(value).ljust(size).encode() for value, size in pairs)

    count, seconds, top = len(x), x.shape[1] // FS, 2 ** (bits - 1)
    head = (b"0       " if bits == 16 else b"\xffBIOSEMI") + fields(
        *[(f"{NUMBER} F {BORN} {NAME}", 80), ("Startdate X X X X", 80), ("01.01.20", 8)],
        *[("10.00.00", 8), (256 * (count + 1), 8), (reserved, 44)],
        *[(seconds if records is None else records, 8), (1, 8), (count, 4)],
    )
    head += fields(*((label, 16) for label in labels))
    each = [("", 80), ("uV", 8), (-top, 8), (top - 1, 8), (-top, 8), (top - 1, 8), ("", 80)]
    head += b"".join(fields(pair) * count for pair in [*each, (FS, 8), ("", 32)])
    by_record = x[:, : seconds * FS].reshape(count, seconds, FS).transpose(1, 0, 2)
    stored = np.ascontiguousarray(by_record, "<i4").view(np.uint8).reshape(-1, 4)
    Path(path).write_bytes(head + stored[:, : bits // 8].tobytes())


def write_bdf(path, x):
    write_edf(path, x, bits=24, reserved="24BIT")


def ishne_header(length, kinds=(5, 6, 11), nanovolts=1000, fs=FS):
    def shorts(values, count):
        return struct.pack(f"<{count}h", *values, *[-9] * (count - len(values)))

    comment = f"Holter of {NAME}".encode()
    head = b"ISHNE1.0\0\0" + struct.pack("<4ih", len(comment), length, 522, 522 + len(comment), 1)
    head += b"Erika".ljust(40, b"\0") + NAME.encode().ljust(40, b"\0")
    head += NUMBER.encode().ljust(20, b"\0") + shorts([2, 1, 2, 1, 1961], 11)
    head += shorts([10, 0, 0], 3)
    head += shorts([len(kinds)], 1) + shorts(kinds, 12) + shorts([1] * len(kinds), 12)
    head += shorts([nanovolts] * len(kinds), 12) + shorts([0], 1) + bytes(40) + shorts([fs], 1)
    return head + bytes(80 + 80 + 88) + comment


def write_ishne(path, x):
    Path(path).write_bytes(ishne_header(x.shape[1]) + x.T.astype("<i2").tobytes())


def write_atc(path, x):
    def block(name, data):
        content = name + struct.pack("<I", len(data)) + data
        return content + struct.pack("<I", sum(content))

    blocks = [
        block(
            b"info", f"{'2020-01-01T10:00:00+01:00':32}{BORN}{NUMBER}".encode().ljust(264, b"\0")
        ),
        block(b"fmt ", struct.pack("<BHHBH", 1, FS, 500, 14, 0)),
        block(b"avg2", bytes(900)),
        *(
            block(name, (2 * lead).astype("<i2").tobytes())
            for name, lead in zip((b"ecg ", b"ecg2", b"ecg7"), x, strict=True)
        ),
        block(b"ann ", struct.pack("<IIH", FS, 100, 1)),
    ]
    Path(path).write_bytes(b"ALIVE\0\0\0" + struct.pack("<I", 5) + b"".join(blocks))


def write_wav(path, x, fs=FS):
    with wave.open(str(path), "wb") as file:
        file.setparams((len(x), 2, fs, 0, "NONE", ""))
        file.writeframes(x.T.astype("<i2").tobytes())


def write_acq(path, x):
    """Revision 38 of BIOPAC's application note 156: graph, channels, foreign data, types, data."""
    graph = bytearray(1894)
    struct.pack_into("<hiih4xd", graph, 0, 0, 38, len(graph), len(x), 1000 / FS)
    content = bytes(graph)
    for k, name in enumerate(LEADS):
        channel = bytearray(252)
        struct.pack_into("<ih40s", channel, 0, len(channel), k, f"ECG {name}".encode())
        struct.pack_into("<20sidd", channel, 68, b"mV", x.shape[1], 0.001, 0.0)
        struct.pack_into("<h", channel, 250, 1)
        content += channel
    content += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(x)
    Path(path).write_bytes(content + x.T.astype("<i2").tobytes() + bytes(64))


def write_dicom(path, x, syntax="1.2.840.10008.1.2.1"):
    import pydicom

    def item(**values):
        dataset = pydicom.Dataset()
        dataset.update(values)
        return dataset

    def group(label, values):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue=f"5.6.3-9-{code}", CodeMeaning="Ableitung")],
                ChannelSensitivity=0.25,
                ChannelSensitivityCorrectionFactor=2,
                ChannelBaseline=-10,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for code in (1, 2, 3)
        ]
        return item(
            MultiplexGroupLabel=label,
            NumberOfWaveformChannels=3,
            NumberOfWaveformSamples=values.shape[1],
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=(2 * (values.T + 10)).astype("<i2").tobytes(),
        )

    dataset = item(
        SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.2",
        SOPInstanceUID="1.2.3",
        PatientName=NAME,
        PatientBirthDate=BORN,
        PatientID=NUMBER,
        AcquisitionDateTime="20200101100000.000+0100",
        WaveformSequence=[group("MEDIAN BEAT", x[:, :100]), group("RHYTHM", x)],
    )
    dataset.file_meta = pydicom.dataset.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)


def _base64(values):
    return base64.encodebytes(values.astype("<i2").tobytes()).decode()


def write_muse(path, x):
    def strip(kind, values):
        leads = "".join(
            "<LeadData><LeadAmplitudeUnitsPerBit>0,5</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{name}</LeadID>"
            f"<WaveFormData>\n{_base64(2 * lead)}</WaveFormData></LeadData>"
            for name, lead in zip(LEADS, values, strict=True)
        )
        rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    Path(path).write_text(
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        f"<RestingECG><PatientDemographics><PatientID>{NUMBER}</PatientID><DateofBirth>{BORN}"
        f"</DateofBirth><PatientLastName>{NAME} ä</PatientLastName></PatientDemographics>"
        "<TestDemographics><AcquisitionTime>10:00:00</AcquisitionTime></TestDemographics>"
        f"{strip('Median', x[:, :100])}{strip('Rhythm', x)}</RestingECG>",
        "latin-1",
    )


def write_aecg(path, x):
    def sequences(values):
        clock = '<value><head value="20200101100000"/><increment value="4" unit="ms"/></value>'
        parts = [f'<code code="TIME_ABSOLUTE"/>{clock}'] + [
            f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="0.1" unit="mV"/><scale '
            'value="0.5" unit="uV"/>'
            f"<digits>{' '.join(map(str, 2 * (lead - 100)))}</digits></value>"
            for name, lead in zip(LEADS, values, strict=True)
        ]
        inside = "".join(f"<component><sequence>{part}</sequence></component>" for part in parts)
        return f"<component><sequenceSet>{inside}</sequenceSet></component>"

    Path(path).write_text(
        f'<?xml version="1.0"?><AnnotatedECG xmlns="urn:hl7-org:v3"><id extension="{NUMBER}"/>'
        f'<name>{NAME}</name><birthTime value="{BORN}"/><component><series><code code="RHYTHM"/>'
        f'<derivation><derivedSeries><code code="REPRESENTATIVE_BEAT"/>{sequences(x[:, :100])}'
        f"</derivedSeries></derivation>{sequences(x)}</series></component></AnnotatedECG>"
    )


def xli(lead):
    """Second differences, split into high and low bytes, as 10-bit LZW codes of one byte each."""
    errors = np.r_[2 * lead[1:-1] - lead[:-2] - lead[2:], 0]
    words = np.r_[lead[:2], errors[1:] + 64].astype(">i2").view(np.uint8)
    bits = "".join(f"{code:010b}" for code in [*words[::2], *words[1::2], 1023])
    chunk = np.packbits(np.array(list(bits), int)).tobytes()
    return struct.pack("<ihh", len(chunk), 1, errors[0]) + chunk


def write_philips(path, x, names=LEADS, compressed=True):
    data = b"".join(map(xli, 2 * x)) if compressed else (2 * x).astype("<i2").tobytes()
    method = 'compression="XLI"' * compressed
    Path(path).write_text(
        '<?xml version="1.0" encoding="utf-16"?><restingecgdata '
        'xmlns="http://www3.medical.philips.com"><documentinfo><documenttype>PhilipsECG'
        "</documenttype><documentversion>1.04</documentversion></documentinfo>"
        '<dataacquisition date="2020-01-01" time="10:00:00">'
        f"<signalcharacteristics><samplingrate>{FS}</samplingrate><resolution>0.5</resolution>"
        f"</signalcharacteristics></dataacquisition><patient>{NAME} {BORN} {NUMBER}</patient>"
        f'<waveforms><parsedwaveforms dataencoding="Base64" {method} numberofleads="{len(x)}" '
        f'leadlabels="{" ".join(names)}" durationperchannel="{x.shape[1] * 1000 // FS}">'
        f"{base64.b64encode(data).decode()}</parsedwaveforms></waveforms></restingecgdata>",
        "utf-16",
    )


def write_mat(path, x, compressed=False):
    import scipy.io

    patient = {"name": NAME, "born": BORN, "id": NUMBER}
    record = {"data": x / 1000, "labels": np.array(LEADS, object), "units": "mV", "Fs": FS}
    variables = {"patient": patient, "rec": record}
    scipy.io.savemat(path, variables, appendmat=False, do_compression=compressed)


def write_mat7(path, x):
    write_mat(path, x, compressed=True)


def write_mat4(path, x):
    import scipy.io

    variables = dict(zip(LEADS, x / 1000, strict=True)) | {"fs": FS, "who": NAME}
    scipy.io.savemat(path, variables, appendmat=False, format="4")


def write_mat73(path, x):
    """As MATLAB lays it out: transposed, with texts as UTF-16 and a cell's items in #refs#."""
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:

        def put(name, values, kind):
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        def text(name, value):
            return put(name, np.array([[ord(c)] for c in value], np.uint16), "char")

        put("rec/signal", x.T / 1000, "double")
        put("rec/fs", [[float(FS)]], "double")
        text("rec/name", NAME)
        cell = [[text(f"#refs#/{name}", name)] for name in LEADS]
        put("rec/channels", np.array(cell, h5py.ref_dtype), "cell")
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_hdf5(path, x):
    import h5py

    with h5py.File(path, "w") as file:
        group = file.create_group(f"{NAME}_{NUMBER}")
        group.attrs.update({"born": BORN, "sampling rate": FS})
        signal = group.create_dataset("ecg", data=x.T / 1000, compression="gzip")
        signal.attrs.update({"leads": list(LEADS), "units": "mV"})
        group.create_dataset("ppg", data=np.sin(np.arange(x.shape[1] // 2))).attrs["fs"] = FS / 2


def write_npz(path, x):
    with Path(path).open("wb") as file:
        times = np.arange(x.shape[1]) / FS
        np.savez_compressed(file, t=times, signal=x / 1000, ch_names=LEADS, patient=NAME)


def write_parquet(path, x):
    import pandas as pd

    times = pd.Timestamp("2020-01-01 10:00+01:00")
    times += pd.to_timedelta(4 * np.arange(x.shape[1]), "ms")
    leads = dict(zip(LEADS, x / 1000, strict=True))
    pd.DataFrame({"patient": NAME, "when": times, **leads}).to_parquet(path)


def write_xlsx(path, x):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (("Patient", NAME), ("Number", NUMBER), ("Sampling rate (Hz)", FS)):
        book.active.append(row)
    sheet = book.create_sheet(NAME)
    for row in ([f"ECG of {NAME}"], [], LEADS, ["mV"] * 3, *(x.T / 1000).tolist()):
        sheet.append(row)
    book.save(path)


def _rows(x, separator):
    return "".join(separator.join(f"{v / 1000:.4f}" for v in row) + "\n" for row in x.T)


def write_csv(path, x):
    above = f"Name,{NAME}\nBorn,{BORN} 03:15:00\nStart,10:00:00\nSample rate,{FS} Hz\n\n"
    above += f"{','.join(LEADS)}\n"
    Path(path).write_text(above + _rows(x, ","))


def write_biopac_text(path, x):
    channels = "".join(f"ECG {name} (.05 - 150 Hz)\nmV\n" for name in LEADS)
    counts = f"{x.shape[1]} samples\t" * 3
    above = f"C:\\{NAME}.acq\nRecording on: 2020-01-01 10:00:00.000\n4 msec/sample\n"
    above += f"3 channels\n{channels}CH1\tCH2\tCH3\t\n{counts}\n"
    Path(path).write_text(above + _rows(x, "\t"))


def labchart_block(x, start_s=0.0):
    titles = "\t".join(LEADS)
    above = (
        f"Interval=\t0.004 s\nExcelDateTime=\t{43831 + (36000 + start_s) / 86400:.16e}\t1/1/2020\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t{titles}\n"
        "Range=\t2.000 mV\t2.000 mV\t2.000 mV\n"
    )
    return above + _rows(np.r_[[4 * np.arange(x.shape[1])], x], "\t")


def write_labchart_text(path, x):
    lines = labchart_block(x).split("\n")
    lines[20] += f"\t#* {NAME} coughs"
    Path(path).write_text("\n".join(lines))


def write_wfdb(path, x):
    base = Path(path).with_suffix("")
    base.with_suffix(".dat").write_bytes(x.T.astype("<i2").tobytes())
    signals = "".join(f"{base.name}.dat 16 1000/mV 16 0 0 0 0 {name}\n" for name in LEADS)
    Path(path).write_text(f"{base.name} 3 {FS} {x.shape[1]} 10:0:0\n{signals}# {NAME} {BORN}\n")


def write_gzip(path, x):
    write_ishne(path, x)
    Path(path).write_bytes(gzip.compress(Path(path).read_bytes(), mtime=0))


def write_zip(path, x):
    write_csv(path, x)
    content = Path(path).read_bytes()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/notes.txt", f"About {NAME}")
        archive.writestr("__MACOSX/export/._ecg.csv", zlib.compress(content))
        archive.writestr("export/ecg.csv", content)


WRITERS = {
    "x.edf": write_edf,
    "x.bdf": write_bdf,
    "x.ecg": write_ishne,
    "x.atc": write_atc,
    "x.acq": write_acq,
    "x.dcm": write_dicom,
    "muse.xml": write_muse,
    "aecg.xml": write_aecg,
    "philips.xml": write_philips,
    "v4.mat": write_mat4,
    "v5.mat": write_mat,
    "v7.mat": write_mat7,
    "v73.mat": write_mat73,
    "x.h5": write_hdf5,
    "x.npz": write_npz,
    "x.parquet": write_parquet,
    "x.xlsx": write_xlsx,
    "x.csv": write_csv,
    "biopac.txt": write_biopac_text,
    "labchart.txt": write_labchart_text,
    "r.hea": write_wfdb,
    "x.ecg.gz": write_gzip,
    "x.zip": write_zip,
}
