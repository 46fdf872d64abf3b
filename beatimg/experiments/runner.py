"""One run: load, split, train each fold, score, and write the run folder."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from beatimg import distributed
from beatimg.classes import RECALL
from beatimg.classifier.model import Model, ModelConfig, read_model, write_model
from beatimg.classifier.pooling import pooled
from beatimg.classifier.predict import logits_of, predict
from beatimg.console import duration, say
from beatimg.datasets.dataset import BeatDataset
from beatimg.errors import BeatimgError, warn
from beatimg.evaluation.splits import Fold
from beatimg.evaluation.voting import vote
from beatimg.experiments import provenance
from beatimg.experiments.data import Beats, load_beats
from beatimg.experiments.folder import (
    FORMAT_VERSION,
    HISTORY_CSV,
    LOGS,
    METRICS,
    PREDICTIONS,
    REPORT,
    Run,
)
from beatimg.experiments.folds import fold_datasets, real_training_beats, rehearses, split_beats
from beatimg.experiments.leakage import was_seen
from beatimg.experiments.resume import (
    UNFINISHED,
    begin,
    is_finished,
    numbered,
    refuse_occupied,
    tidy,
    turn,
)
from beatimg.experiments.scores import (
    Outcome,
    cost_of,
    fold_test_scores,
    scores_of,
    setting_of,
    write_predictions,
)
from beatimg.experiments.transfer_scores import SOURCE_IS_BETTER, source_is_better, transfer_scores
from beatimg.files import write_csv, write_json, write_text
from beatimg.models.registry import get_entry
from beatimg.recipes.files import dotted
from beatimg.recipes.resolve import completed
from beatimg.recipes.schema import Recipe
from beatimg.recipes.yaml_text import dump_yaml
from beatimg.report.run import run_report
from beatimg.segments.table import Segments
from beatimg.training.calibration import calibrate
from beatimg.training.loop import HISTORY, fit
from beatimg.training.tracking import Log, check_trackers, tracking
from beatimg.training.transfer import DECODER_KEPT, KEEP, adapt, descendant, rate_shares
from beatimg.version import __version__

_LONG_S = 60


def recipe_text(recipe: Recipe) -> str:
    return dump_yaml(recipe.model_dump(mode="json"))


def announce(seconds: float, recipe: Recipe, smaller: Sequence[str]) -> None:
    if seconds >= _LONG_S:
        bound = "up to" if recipe.train.patience else "about"
        options = " or ".join(f"--budget {name}" for name in reversed(smaller))
        advice = f" For less, stop and pass {options}." if smaller else ""
        say(f"Expected time: {bound} {duration(seconds)}.{advice}")


def model_config(
    recipe: Recipe, seen: Segments | None = None, rhythms: Iterable[str] = ()
) -> ModelConfig:
    """`seen` are the real beats that train and validate, and `rhythms` records that lent one."""
    tracks = seen.used_tracks() if seen else []
    return ModelConfig(
        model=recipe.model.name,
        options=recipe.model.options,
        findings=recipe.train.findings,
        most_leads=recipe.data.most_leads,
        classes=recipe.data.classes,
        task=recipe.data.task,
        input=recipe.input,
        recipe=recipe.name,
        budget=recipe.budget,
        seed=recipe.seed,
        training_records=tuple(
            dict.fromkeys(f"{track.database}/{track.record}" for track in tracks)
        ),
        training_patients=tuple(sorted({*rhythms, *(track.patient for track in tracks)} - {""})),
        training_fingerprints=tuple(sorted({track.fingerprint for track in tracks} - {""})),
    )


def check_model(recipe: Recipe, source: Model | None = None) -> None:
    """Refuse an impossible network before any record is read. Ours are built without storage."""
    if source:
        config = descendant(model_config(recipe), source.config, recipe.transfer)
        adapt(source, config, recipe.transfer)
    elif get_entry(recipe.model.name).ours:
        with torch.device("meta"):
            model_config(recipe).build()


def begin_run(
    recipe: Recipe,
    folder: Path,
    load: Callable[[Recipe], Beats] = load_beats,
    source: Model | None = None,
    source_notes: Sequence[str] = (),
    *,
    or_next: bool = False,
    reuse: bool = False,
) -> "Job":
    """Read and split the data, and claim the folder.

    With `or_next`, a folder that is taken gives way to a numbered one. With `reuse`, it may hold
    this run already finished.
    """
    began, recipe = time.perf_counter(), completed(recipe)
    text = recipe_text(recipe)
    distributed.on_main(lambda: None if or_next else refuse_occupied(folder, text, reuse))
    check_model(recipe, source)
    check_trackers(recipe.train.log_with)
    commit, beats = provenance.commit(), load(recipe)
    folds, notes = split_beats(beats, recipe)
    tested = beats.segments[np.sort(np.concatenate([fold.test for fold in folds]))]
    notes += _seen_by(source, recipe, beats, tested) if source else []
    basis = {
        "set of records or labels": beats.digest,
        "source model": source.config.weights_sha256 if source else None,
        "release of beatimg": __version__,
    }

    def claim() -> Path:
        chosen = numbered(folder, text) if or_next else folder
        begin(chosen, text, basis)
        return chosen

    notes += source_notes
    if source and source.config.findings and recipe.transfer.head == KEEP:
        notes.append(DECODER_KEPT)
    return Job(
        recipe, distributed.on_main(claim), beats, folds, tested, source, notes, commit, began
    )


@dataclass(frozen=True, eq=False)
class Job:
    """A run that has begun. Each fold is trained once, by whichever process comes to it first."""

    recipe: Recipe
    folder: Path
    beats: Beats
    folds: list[Fold]
    tested: Segments
    source: Model | None
    notes: list[str]
    commit: str | None
    began: float

    def finish(self, on_estimate: Callable[[float], None] | None = None) -> Run:
        """Train the folds that are left, and write the results."""
        recipe, folds = self.recipe, self.folds
        counts = {part: len(rows) for part, rows in vars(folds[0]).items()}
        # Beats with weak labels, such as those that a review left to the model, train too.
        trained = real_training_beats(self.beats, folds[0], recipe)
        weak = len(trained) - int(trained.of_track("extra").sum()) - counts["train"]
        counts["train"] += weak
        notes = {"train": f" ({weak:,} of them with weak labels)" * (weak > 0)}
        sizes = ", ".join(f"{n:,} {part}{notes.get(part, '')}" for part, n in counts.items())
        units = recipe.input.units.capitalize()
        say(f"Running {recipe.named}. {units}: {sizes}.")
        try:
            outcomes = [self.train(k, None if k else on_estimate) for k in range(len(folds))]
            with turn(self.folder, "finish"):
                if not distributed.on_main(lambda: is_finished(self.folder)):
                    before = self._transfer()
                    distributed.on_main(lambda: self._write(list(filter(None, outcomes)), before))
        except KeyboardInterrupt:
            say(f"Stopped. The same command resumes from the last checkpoint in {self.folder}.")
            raise
        distributed.on_main(lambda: tidy(self.folder))
        return Run.open(self.folder)

    def train(self, k: int, on_estimate: Callable[[float], None] | None = None) -> Outcome | None:
        """The outcome of fold k, counted from 0, or None if the whole run is finished."""
        name, count = f"fold-{k + 1}", len(self.folds)
        kept = self.folder / UNFINISHED / f"{name}.safetensors"
        checkpoint = kept.with_stem(f"{name}-checkpoint")
        with turn(self.folder, name):
            outcome = distributed.on_main(lambda: Outcome.read(kept))
            if outcome or distributed.on_main(lambda: is_finished(self.folder)):
                return outcome
            if count > 1:
                say(f"Fold {k + 1} of {count}")
            report = (lambda seconds: on_estimate(seconds * count)) if on_estimate else None
            run = f"{self.folder.parent.name}/{self.folder.name}".lstrip("/")
            settings = dotted(self.recipe.model_dump(mode="json"))
            names, logs = self.recipe.train.log_with, self.folder / LOGS / name
            with tracking(names, run + f"/{name}" * (count > 1), logs, settings) as log:
                model, trained = self._train(self.folds[k], checkpoint, report, log)

            def keep() -> None:
                write_model(model, self.folder / (f"model-{name}" if k else "model"))
                trained.save(kept)
                checkpoint.unlink(missing_ok=True)

            distributed.on_main(keep)
            return trained

    def _train(
        self, fold: Fold, checkpoint: Path, report: Callable[[float], None] | None, log: Log
    ) -> tuple[Model, Outcome]:
        recipe, source, transfer = self.recipe, self.source, self.recipe.transfer
        beats, data = self.beats, fold_datasets(self.beats, fold, recipe)
        seen = real_training_beats(beats, fold, recipe).joined(beats.segments[fold.validation])
        config = model_config(recipe, *(seen, beats.rhythms) if recipe.train.epochs else ())
        torch.manual_seed(recipe.seed)
        if source:
            config = descendant(config, source.config, transfer)
        network = adapt(source, config, transfer) if source else config.build()
        own = None
        if recipe.split.specific:
            own = data.train.segments.record_name == data.test.segments.record_name[0]
        done = fit(
            *(network, data.train, data.validation, recipe.train, recipe.seed, report),
            shares=rate_shares(network, transfer.early_lr_share) if source else None,
            own=own,
            checkpoint=checkpoint,
            teacher=source.network if source and rehearses(recipe) else None,
            on_epoch=lambda row: log(row, int(row["epoch"])),
        )
        if recipe.train.calibrate and recipe.train.epochs:
            every = BeatDataset(
                beats.segments[fold.validation], recipe.input, config.classes, dims=config.dims
            )
            config = config.model_copy(update={"temperature": calibrate(network, every)})
        classes = len(config.classes)
        validation, wall = (
            predict(network, data.validation, classes, shared=True),
            time.perf_counter(),
        )
        unpooled = logits_of(network, data.test, classes, shared=True).softmax(1).numpy()
        test = pooled(data.test.segments, recipe.input, unpooled)
        size = sum(p.numel() for p in network.parameters())
        outcome = Outcome(done, test, unpooled, validation, size, time.perf_counter() - wall)
        if recipe.train.log_with:
            log(fold_test_scores(data.test.segments, test, config.classes), len(done.history))
        return Model(network, config), outcome

    def _transfer(self) -> dict[str, Any] | None:
        """With several folds, the new model that the further scores are of is the first fold's."""
        if not self.source:
            return None
        tuned = read_model(self.folder / "model")
        return transfer_scores(self.source, tuned, self.recipe, self.beats.cards, self.tested)

    def _write(self, outcomes: list[Outcome], transfer: dict[str, Any] | None) -> None:
        recipe, folder, folds, tested = self.recipe, self.folder, self.folds, self.tested
        order = np.argsort(np.concatenate([fold.test for fold in folds]))
        each = np.concatenate([outcome.test for outcome in outcomes])[order]
        history = [{"fold": k, **row} for k, o in enumerate(outcomes, 1) for row in o.fit.history]
        metrics: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            **setting_of(recipe, self.beats, folds, self.notes),
            **scores_of(recipe, self.beats, folds, outcomes, tested, each),
            "transfer": transfer,
            "cost": cost_of(outcomes, time.perf_counter() - self.began),
            "beatimg_version": __version__,
            "commit": self.commit,
            "hardware": provenance.hardware(outcomes[0].fit.device),
        }
        if source_is_better(transfer, metrics):
            metrics["notes"].append(SOURCE_IS_BETTER)
            warn(SOURCE_IS_BETTER)
        voted, probabilities = vote(tested, each)
        write_predictions(folder / PREDICTIONS, voted, probabilities, recipe.data.classes)
        if len(voted) < len(tested):
            write_predictions(folder / "votes.csv", tested, each, recipe.data.classes)
        columns = ["fold", *HISTORY, *(RECALL + name for name in recipe.data.classes)]
        write_csv(folder / HISTORY_CSV, columns, ([row.get(c) for c in columns] for row in history))
        page = run_report(metrics, history, tested, each, recipe.input, recipe_text(recipe))
        write_text(folder / REPORT, page)
        # Written last, because it marks the run as finished.
        write_json(folder / METRICS, metrics)


def _seen_by(source: Model, recipe: Recipe, beats: Beats, tested: Segments) -> list[str]:
    """A note on test patients whom the source was trained on. Patient-wise, that is an error."""
    cards = {card.name: card for card in beats.cards}
    seen = [t.record for t in tested.used_tracks() if was_seen(cards[t.database], t, source.config)]
    if not seen:
        return []
    text = f"The source was trained on the patients of these test records: {' '.join(seen)}."
    if recipe.split.by_patient:
        if not recipe.transfer.allow_seen_patients:
            raise BeatimgError(
                f"{text} A patient-wise score needs new patients. Take another source or other "
                "records, or set transfer.allow_seen_patients=true."
            )
        text += " The scores overstate how the model does on new people."
    warn(text)
    return [text]
