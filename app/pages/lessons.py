"""Lessons: predict, try, read why, check."""

from collections.abc import Mapping

from markupsafe import Markup

from ..components.controls import Controls, stack
from ..components.html import Html
from ..components.layout import card, column, grid, with_sidebar
from ..components.status import status_of
from ..components.weights_view import WeightsView
from ..lessons.bench import Bench
from ..lessons.catalogue import Lesson, Quiz, load_lessons
from ..lessons.prose import render
from ..readouts import markup, weights
from .base import Page, Shared


def _step(title: str, body: Markup) -> Markup:
    return Markup('<section class="box step prose"><h3>{}</h3>{}</section>').format(title, body)


def _quiz(quiz: Quiz, action: str, chosen: int | None) -> Markup:
    buttons = (
        markup.button(render(each, inline=True), action, i, pressed=i == chosen) for i, each in enumerate(quiz.options)
    )
    return Markup('{}<div class="answers">{}</div>').format(render(quiz.question), Markup().join(buttons))


class LessonsPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        visit = shared.visit
        self._lessons, self._broken = load_lessons(shared.config.lessons)
        self._lesson: Lesson = next(iter(self._lessons.values()))
        self._bench: Bench | None = None
        self._answers: dict[str, int] = {}
        self._contents, self._before, self._after = (Html(None, visit, self._act) for _ in range(3))
        self._live = column()
        self.layout = with_sidebar(column(self._contents), column(self._before, self._live, self._after))

    def follow(self, query: Mapping[str, str]) -> list[str]:
        name = query.get("lesson", self._lesson.name)
        if name not in self._lessons:
            return [f"The link's lesson was ignored: it must be one of {', '.join(self._lessons)}."]
        self._open(name)
        assert self._bench is not None
        return self._bench.follow(query)

    def query(self) -> dict[str, str]:
        return {"lesson": self._lesson.name} | (self._bench.query() if self._bench else {})

    def compute(self) -> None:
        if self._bench is None:
            self._open(self._lesson.name)
        assert self._bench is not None
        self._bench.compute()
        self.shared.relink()

    def _open(self, name: str) -> None:
        visit, lesson = self.shared.visit, self._lessons[name]
        for job in self.jobs:
            job.cancel()
        bench = self._bench = Bench(visit, self.shared.config.limits, lesson)
        self._lesson, self._answers, self.jobs = lesson, {}, [bench.stage.job]

        def change(**values: object) -> None:
            bench.settings.change(**values)
            self.compute()

        controls, readout = Controls(visit, bench.settings, change), Html(margin=(8, 0, 0, 0))
        bench.stage.param.watch(
            lambda event: readout.show(weights.summary(event.new.subject, lesson.readouts)), "scene"
        )
        task = Html(
            Markup('<div class="step prose" style="padding:2px 4px;margin:0"><h3>Try it</h3>{}</div>').format(
                render(lesson.task)
            )
        )
        again = []
        if "seed" in lesson.controls:
            button = markup.buttons(markup.button("Draw again", "again"))
            again.append(Html(button, visit, lambda *_: change(seed=bench.settings.next_seed())))
        knobs = card(task, stack(map(controls.fitting, lesson.controls)), *again, readout)
        self._live[:] = [status_of(bench.stage.job), grid(knobs, WeightsView(bench.stage, fixed=True))]
        self._write()

    def _act(self, action: str, value: str) -> None:
        if action == "lesson":
            self._open(value)
            self.compute()
        else:
            self._answers[action] = int(value)
            self._write()

    def _write(self) -> None:
        lesson, answers, names = self._lesson, self._answers, list(self._lessons)
        links = (
            Markup(
                '<a href="?page=lessons&amp;lesson={0}" data-action="lesson" data-value="{0}"{1}>{2}. {3}</a>'
            ).format(name, Markup(' aria-current="page"' * (each is lesson)), number, each.title)
            for number, (name, each) in enumerate(self._lessons.items(), 1)
        )
        self._contents.show(
            Markup('<div class="contents">{}</div>{}').format(Markup().join(links), markup.bullets(self._broken))
        )
        predict = _step("Predict", _quiz(lesson.predict, "predict", answers.get("predict")))
        self._before.show(Markup("<h1>{}</h1>{}").format(lesson.title, predict))
        if "explain" not in answers:
            self._after.show(
                Markup('<div class="chooser">{}</div>').format(
                    markup.button("Explain what I saw", "explain", 1, style="primary")
                )
            )
            return
        why = _step(
            "Why", self._judge(lesson.predict, answers.get("predict"), "Your prediction") + render(lesson.explanation)
        )
        checked = answers.get("check")
        feedback = self._judge(lesson.check, checked, "That answer") + (
            render(lesson.check.why) if checked is not None else ""
        )
        following = names[names.index(lesson.name) + 1 :][:1]
        onward = Markup().join(
            markup.button(f"Next: {self._lessons[name].title}", "lesson", name, style="primary") for name in following
        )
        check = _step("Check yourself", _quiz(lesson.check, "check", checked) + feedback)
        self._after.show(Markup('<div style="margin-top:10px">{}{}{}</div>').format(why, check, onward))

    @staticmethod
    def _judge(quiz: Quiz, chosen: int | None, what: str) -> Markup:
        if chosen is None:
            return Markup()
        if chosen == quiz.answer - 1:
            return Markup('<p class="right"><b>✓ {} is right.</b></p>').format(what)
        right = render(quiz.options[quiz.answer - 1], inline=True)
        return Markup('<p class="wrong"><b>✕ {} is not right.</b> The answer: {}</p>').format(what, right)
