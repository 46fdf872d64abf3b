"""What the page may ask the server to do. Each action says in words what it did."""

from abc import abstractmethod
from typing import Annotated, Any

from pydantic import Field

from beatimg.beats import Episode
from beatimg.review import drawing, edits
from beatimg.review.editor import MANY_LABELS, Editor
from beatimg.review.folder import Folder
from beatimg.review.state import Edit
from beatimg.settings import Settings

Sample = Annotated[int, Field(ge=0, lt=2**53)]
Template = Annotated[int, Field(ge=-1, lt=2**31)]


class Action(Settings):
    """`revision` is the one that the page shows."""

    revision: int

    @abstractmethod
    def run(self, folder: Folder) -> dict[str, Any]:
        """The `text` to show, perhaps with the time `at_s` and whether `many` labels followed."""


class Editing(Action):
    @abstractmethod
    def edit(self, editor: Editor) -> Edit: ...

    def run(self, folder: Folder) -> dict[str, Any]:
        edit = folder.editor.apply(self.edit(folder.editor))
        return {"text": edit.text, "many": folder.editor.followed >= MANY_LABELS}


class Answer(Editing):
    sample: Sample
    label: str
    sure: bool = False

    def edit(self, editor: Editor) -> Edit:
        return editor.answering(self.sample, self.label, self.sure)


class RelabelBeat(Editing):
    sample: Sample
    label: str

    def edit(self, editor: Editor) -> Edit:
        return edits.relabel_beat(editor, self.sample, self.label)


class OnStretch(Editing):
    start_s: float
    stop_s: float


class AddBeat(OnStretch):
    label: str

    def edit(self, editor: Editor) -> Edit:
        return edits.add_beat(editor, self.start_s, self.stop_s, self.label)


class RelabelStretch(OnStretch):
    label: str

    def edit(self, editor: Editor) -> Edit:
        return edits.relabel_stretch(editor, self.start_s, self.stop_s, self.label)


class SplitTemplate(Editing):
    template: Template
    of: str

    def edit(self, editor: Editor) -> Edit:
        return edits.split_template(editor, self.template, self.of)


class RelabelTemplate(Editing):
    template: Template
    of: str
    label: str

    def edit(self, editor: Editor) -> Edit:
        members = editor.state.members(self.template, self.of)
        return edits.relabel_template(editor, members, self.label)


class MarkUnreadable(OnStretch):
    def edit(self, editor: Editor) -> Edit:
        return edits.mark_unreadable(editor, self.start_s, self.stop_s)


class MarkReadable(Editing):
    start_s: float
    stop_s: float | None = None

    def edit(self, editor: Editor) -> Edit:
        return edits.mark_readable(editor, self.start_s, self.stop_s)


class JudgeEvent(Editing):
    event: Episode
    accepted: bool

    def edit(self, editor: Editor) -> Edit:
        return edits.judge_episode(editor, self.event, self.accepted)


class AddEvent(OnStretch):
    kind: str

    def edit(self, editor: Editor) -> Edit:
        return drawing.add_event(editor, self.start_s, self.stop_s, self.kind)


class ResizeEvent(OnStretch):
    event: Episode

    def edit(self, editor: Editor) -> Edit:
        return drawing.resize_event(editor, self.event, self.start_s, self.stop_s)


class CutEvent(OnStretch):
    event: Episode

    def edit(self, editor: Editor) -> Edit:
        return drawing.cut_event(editor, self.event, self.start_s, self.stop_s)


class JoinEvent(Editing):
    event: Episode

    def edit(self, editor: Editor) -> Edit:
        return drawing.join_event(editor, self.event)


class RetypeEvent(Editing):
    event: Episode
    kind: str

    def edit(self, editor: Editor) -> Edit:
        return drawing.retype_event(editor, self.event, self.kind)


class Undo(Action):
    def run(self, folder: Folder) -> dict[str, Any]:
        edit = folder.editor.undo()
        return {"text": f"Undone: {edit.text}", "at_s": edit.at_s}


class Redo(Action):
    def run(self, folder: Folder) -> dict[str, Any]:
        edit = folder.editor.redo()
        return {"text": f"Redone: {edit.text}", "at_s": edit.at_s}


class Export(Action):
    def run(self, folder: Folder) -> dict[str, Any]:
        imported = folder.export()
        before = f"{imported.text}. " if imported else ""
        files = "the beats, annotations, summary and report"
        return {"text": f"{before}Exported {files} to {folder.path}"}


ACTIONS: dict[str, type[Action]] = {
    "answer": Answer,
    "relabel-beat": RelabelBeat,
    "add-beat": AddBeat,
    "relabel-stretch": RelabelStretch,
    "relabel-template": RelabelTemplate,
    "split-template": SplitTemplate,
    "mark-unreadable": MarkUnreadable,
    "mark-readable": MarkReadable,
    "judge-event": JudgeEvent,
    "add-event": AddEvent,
    "resize-event": ResizeEvent,
    "cut-event": CutEvent,
    "join-event": JoinEvent,
    "retype-event": RetypeEvent,
    "undo": Undo,
    "redo": Redo,
    "export": Export,
}
