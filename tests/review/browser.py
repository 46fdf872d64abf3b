"""A review's server in a thread, and a tab of Chromium that is used as a person would."""

import threading
from contextlib import contextmanager

from beatimg.review.folder import Folder
from beatimg.review.server import listen, server_of

IDLE = """async () => {
  const busy = () => [document.body, document.getElementById("paper")].some(
    (node) => node.ariaBusy !== "false");
  while (busy()) await new Promise((go) => setTimeout(go, 2));
}"""
# The page's clock stands still but for a second before each key, so that no test is timed.
SETUP = """
window.now = 0;
window.hurried = false;
Date.now = () => now;
for (const type of ["keydown", "click"]) {
  addEventListener(type, () => (now += hurried ? 100 : 1000), true);
}
"""
CUT_OFF = """() => {
  const boxes = [document.documentElement, ...document.querySelectorAll(
    "section, #question-facts, #members, #sheet, header, nav, #bar, footer, dialog")];
  const over = (a, b) => a > b + 1;
  return boxes.filter((box) => over(box.scrollHeight, box.clientHeight) ||
    over(box.scrollWidth, box.clientWidth)).map((box) => box.id || box.tagName);
}"""
WRITTEN = """async () => {
  const [pen, found] = [document.getElementById("paper").getContext("2d"), []];
  pen.fillText = (text, x, y) => found.push([String(text), y]);
  (await import("./paper.js")).drawPaper();
  delete pen.fillText;
  return found;
}"""


@contextmanager
def served(results):
    with Folder(results) as folder, listen(0) as listener:
        server, address = server_of(folder, listener)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


class Tab:
    def __init__(self, page, address):
        self.page = page
        page.set_default_timeout(60_000)
        page.add_init_script(SETUP)
        page.goto(address)
        page.evaluate(IDLE)

    def reload(self):
        self.page.reload()
        self.page.evaluate(IDLE)

    @property
    def message(self):
        self.page.evaluate(IDLE)
        return self.page.inner_text("#message")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.page.evaluate(IDLE)
        return self.page.inner_text("#message")

    def double_press(self, key, answered):
        """The second press comes after 0.1 s, before or after the server has `answered`."""
        if answered:
            self.press(key)
            self.page.evaluate("hurried = true")
            self.press(key)
            self.page.evaluate("hurried = false")
        else:
            twice = "key => [1, 2].map(() => document.body.dispatchEvent(new KeyboardEvent("
            self.page.evaluate(twice + "'keydown', {key, bubbles: true})))", key)
        return self.message

    def click(self, selector, **options):
        self.page.locator(selector).first.click(**options)
        return self.message

    def select(self, kind, number=0):
        self.page.locator("#event-list tr", has_text=kind).nth(number).click()
        self.page.evaluate(IDLE)

    def _point(self, at_s):
        x = self.page.evaluate(
            "at => import('./view.js').then((m) => (at - m.view.start_s) * m.pixelsASecond())", at_s
        )
        assert 0 <= x < 1366
        return x, self.page.locator("#paper").bounding_box()["y"] + 80

    def go_to(self, at_s):
        """Centre the paper by a click in the trend of a recording of two minutes."""
        self.click("#trend", position={"x": 84 + 1272 * at_s / 120, "y": 10})

    def click_at(self, at_s):
        self.page.mouse.click(*self._point(at_s))
        self.page.evaluate(IDLE)

    def drag(self, from_s, to_s):
        self.page.mouse.move(*self._point(from_s))
        self.page.mouse.down()
        self.page.mouse.move(*self._point(to_s))
        self.page.mouse.up()
        return self.message

    def written(self):
        """Each text on the paper, with its height."""
        return self.page.evaluate(WRITTEN)

    @property
    def counts(self):
        pairs = "nodes => nodes.map((node) => [node.dataset.count, Number(node.innerText)])"
        return dict(self.page.eval_on_selector_all("[data-count]", pairs))

    @property
    def events(self):
        """The cells of each row of the list."""
        rows = self.page.locator("#event-list tr[aria-selected]").all_inner_texts()
        return [row.split("\t") for row in rows]

    @property
    def target(self):
        return self.page.inner_text("#target")
