import json
import re
import runpy
from pathlib import Path

import pytest

from beatimg import list_models
from beatimg.classifier.bundled import get_model
from beatimg.databases.catalogue import catalogue
from beatimg.recipes.resolve import resolve
from beatimg.recipes.schema import Recipe
from beatimg.settings import _keys

ROOT = Path(__file__).parents[1]
CARD = ROOT / "beatimg/classifier/weights/MODEL_CARD.md"
PAGES = [*sorted(ROOT.glob("*.md")), CARD, *sorted(ROOT.glob("docs/*.md"))]


def test_the_tables_are_those_of_the_kept_results(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "maintenance")
    script = runpy.run_path(str(ROOT / "maintenance/make_tables.py"))
    for page in script["PAGES"]:
        text = (ROOT / page).read_text("utf-8")
        assert "<!-- table" in text and script["with_tables"](text) == text


def test_the_api_page_is_that_of_the_docstrings():
    script = runpy.run_path(str(ROOT / "maintenance/make_api.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"]()


def test_the_model_card_is_of_the_bundled_weights():
    kept, *scored = (
        json.loads((ROOT / f"results/{name}.json").read_text("utf-8"))
        for name in ("pretrained", "weights", "scorecard")
    )
    assert {x["weights_sha256"] for x in scored} == {get_model(None).config.weights_sha256}
    kept = kept["records"]
    # The model also names the records that gave it only weak labels.
    seen = set(get_model(None).config.training_records)
    weak = resolve("pretrained")[0].data.weak
    annotated = {name for name in seen if name.split("/")[0] not in weak}
    assert annotated == {*kept["train"].split(), *kept["validation"].split()}
    assert not seen & set(kept["test"].split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_recipes_resolve(page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    # A recipe that is saved under a name is run by test_examples.py.
    for recipe in re.findall(r"(?<!`:\n\n)```yaml\n(.*?)```", text, re.S):
        Path("example.yaml").write_text(recipe)
        assert resolve("example.yaml")[0].name == "example"


def test_every_key_model_and_database_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    keys = {key.split(".")[-1] for key in _keys(Recipe)} - {"data", "split", "augment", "name"}
    names = [*keys, *list_models(), *catalogue()]
    assert [name for name in names if f"`{name}`" not in text] == []
