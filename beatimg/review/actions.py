"""What the page may ask the server to do. Each action says in words what it did."""

from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from beatimg.beats import Episode
from beatimg.review import edits
from beatimg.review.folder import Folder
from beatimg.settings import Settings

Sample = Annotated[int, Field(ge=0, lt=2**53)]
Template = Annotated[int, Field(ge=-1, lt=2**31)]


class Action(Settings):
    """`revision` is the one that the page shows."""

    revision: int

    @abstractmethod
    def run(self, folder: Folder) -> str: ...


class Answer(Action):
    sample: Sample
    label: str

    def run(self, folder: Folder) -> str:
        folder.editor.answer(self.sample, self.label)
        return folder.editor.done[-1][0].text


class RelabelBeat(Action):
    sample: Sample
    label: str

    def run(self, folder: Folder) -> str:
        return folder.editor.apply(edits.relabel_beat(folder.editor, self.sample, self.label)).text


class AddBeat(Action):
    start_s: float
    stop_s: float
    label: str

    def run(self, folder: Folder) -> str:
        edit = edits.add_beat(folder.editor, self.start_s, self.stop_s, self.label)
        return folder.editor.apply(edit).text


class SplitTemplate(Action):
    template: Template
    of: str

    def run(self, folder: Folder) -> str:
        return folder.editor.apply(edits.split_template(folder.editor, self.template, self.of)).text


class RelabelTemplate(Action):
    template: Template
    of: str
    label: str

    def run(self, folder: Folder) -> str:
        members = folder.editor.state.members(self.template, self.of)
        return folder.editor.apply(edits.relabel_template(folder.editor, members, self.label)).text


class MarkUnreadable(Action):
    start_s: float
    stop_s: float

    def run(self, folder: Folder) -> str:
        edit = edits.mark_unreadable(folder.editor, self.start_s, self.stop_s)
        return folder.editor.apply(edit).text


class MarkReadable(Action):
    at_s: float

    def run(self, folder: Folder) -> str:
        return folder.editor.apply(edits.mark_readable(folder.editor, self.at_s)).text


class JudgeEpisode(Action):
    episode: Episode
    accepted: bool

    def run(self, folder: Folder) -> str:
        edit = edits.judge_episode(folder.editor, self.episode, self.accepted)
        return folder.editor.apply(edit).text


class Undo(Action):
    def run(self, folder: Folder) -> str:
        return f"Undone: {folder.editor.undo().text}"


class Redo(Action):
    def run(self, folder: Folder) -> str:
        return f"Redone: {folder.editor.redo().text}"


class Export(Action):
    def run(self, folder: Folder) -> str:
        imported = folder.export()
        before = f"{imported.text}. " if imported else ""
        return f"{before}Exported the beats, annotations, summary and report to {folder.path}"


ACTIONS: dict[str, type[Action]] = {
    "answer": Answer,
    "relabel-beat": RelabelBeat,
    "add-beat": AddBeat,
    "relabel-template": RelabelTemplate,
    "split-template": SplitTemplate,
    "mark-unreadable": MarkUnreadable,
    "mark-readable": MarkReadable,
    "judge-episode": JudgeEpisode,
    "undo": Undo,
    "redo": Redo,
    "export": Export,
}
