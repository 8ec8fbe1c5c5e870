"""Lessons: read the scene, predict, try, read why, check."""

from collections.abc import Mapping

from markupsafe import Markup

from ..components.demo_view import DemoView
from ..components.exercises_view import ExercisesView
from ..components.html import Html
from ..components.layout import column, with_sidebar
from ..components.steps_view import StepsView
from ..lessons import live, quiz
from ..lessons.catalogue import Lesson, load_lessons
from ..lessons.demo import Demo
from ..lessons.prose import render
from ..markup import elements
from .base import Page, Shared

_NO_PREDICTION = -1


def _part(title: str, body: Markup, css: str = "box step") -> Markup:
    return Markup('<section class="{} prose"><h2 class="part">{}</h2>{}</section>').format(css, title, body)


class LessonsPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self._lessons, self._broken = load_lessons(shared.config.lessons)
        self._lesson: Lesson = next(iter(self._lessons.values()))
        self._bench: Demo | None = None
        self._view: StepsView | ExercisesView | DemoView | None = None
        self._contents, self._before, self._after = (Html(None, shared.visit, self._act) for _ in range(3))
        self._live = column()
        self.layout = with_sidebar(column(self._contents), column(self._before, self._live, self._after))
        shared.progress.param.watch(self._write, "answers")

    def follow(self, query: Mapping[str, str]) -> list[str]:
        name = query.get("lesson", self._lesson.name)
        if name not in self._lessons:
            return [f"The link's lesson was ignored: it must be one of {', '.join(self._lessons)}."]
        self._open(name)
        return self._bench.follow(query) if self._bench else []

    def query(self) -> dict[str, str]:
        return {"lesson": self._lesson.name} | (self._bench.query() if self._bench else {})

    def title(self) -> str:
        return self._lesson.title

    def compute(self) -> None:
        if self._view is None:
            self._open(self._lesson.name)
        if self._bench:
            self._bench.compute()
        self._write()
        self.shared.relink()

    def _open(self, name: str) -> None:
        visit, lesson = self.shared.visit, self._lessons[name]
        for job in self.jobs:
            job.cancel()
        self._lesson, self._bench, self.jobs = lesson, None, []
        if lesson.has_bench:
            bench = self._bench = Demo(visit, self.shared.config.limits, lesson)
            self._view, self.jobs = DemoView(bench, lesson), [bench.stage.job, bench.repeats.job]
            bench.stage.param.watch(self._write_text, "scene")
            bench.repeats.param.watch(self._write_text, "runs")
            bench.settings.param.watch(lambda *_: self.shared.relink(), list(bench.settings.FIELDS))
        else:
            self._view = (
                StepsView(visit) if lesson.subject == "steps" else ExercisesView(visit, lesson, self.shared.progress)
            )
        self._live[:] = [self._view.layout]

    def _act(self, action: str, value: str) -> None:
        progress, name = self.shared.progress, self._lesson.name
        if action == "lesson":
            self._open(value)
            self.compute()
        elif action == "page":
            self.shared.go(value, None)
        elif action == "forget":
            progress.forget()
        elif action == "explain":
            progress.give(name, explain=1, predict=_NO_PREDICTION)
        else:
            progress.give(name, **{action: int(value)})

    def _write(self, *_: object) -> None:
        progress = self.shared.progress
        link = Markup('<a href="?page=lessons&amp;lesson={0}" data-action="lesson" data-value="{0}"{1}>{2}. {3}{4}</a>')
        done = Markup(' <span class="right" role="img" aria-label="done">✓</span>')
        links = (
            link.format(
                name,
                Markup(' aria-current="page"' * (each is self._lesson)),
                number,
                each.title,
                done * (("check" if each.check else "explain") in progress.of(name)),
            )
            for number, (name, each) in enumerate(self._lessons.items(), 1)
        )
        forget = elements.button("Forget my answers", "forget", style="small") if progress.answers else Markup()
        self._contents.show(
            Markup(
                '<div class="contents">{}<p><small>Your answers are kept in this browser.</small></p>{}</div>{}'
            ).format(Markup().join(links), forget, elements.bullets(self._broken))
        )
        if isinstance(self._view, ExercisesView):
            self._view.show()
        self._write_text()

    def _write_text(self, *_: object) -> None:
        lesson, bench, answers = self._lesson, self._bench, self.shared.progress.of(self._lesson.name)
        predicted = answers.get("predict")
        before = quiz.focused(lesson.name, Markup("<h1>{}</h1>").format(lesson.title))
        before += Markup('<div class="prose">{}</div>').format(render(lesson.scene))
        if lesson.predict:
            before += _part("Predict", quiz.asked(lesson.predict, "predict", predicted))
        task = _part("Try it", render(lesson.task), "task")
        before += task if predicted is None else quiz.focused(f"{lesson.name} task", task)
        after = (
            self._explained(answers)
            if "explain" in answers
            else Markup('<div class="chooser">{}</div>').format(
                elements.button("Explain what I saw", "explain", 1, style="primary")
            )
        )
        for view, html in ((self._before, before), (self._after, after)):
            view.show(live.quoted(html, bench.subject, bench.runs) if bench and lesson.version > 1 else html)

    def _explained(self, answers: dict[str, int]) -> Markup:
        lesson, names, checked = self._lesson, list(self._lessons), answers.get("check")
        outcome = quiz.judged(lesson.predict, answers.get("predict"), "Your prediction") if lesson.predict else Markup()
        if self._bench and "many" in lesson.buttons and live.lacks_runs(lesson.explanation, self._bench.runs):
            outcome += Markup("<p><b>Draw 100 times to fill in the numbers below.</b></p>")
        why, check = _part("Why", outcome + render(lesson.explanation)), Markup()
        if lesson.check:
            feedback = quiz.judged(lesson.check, checked, "That answer")
            check = _part(
                "Check yourself",
                quiz.asked(lesson.check, "check", checked)
                + (feedback and quiz.focused(f"{lesson.name} check", feedback)),
            )
        following = names[names.index(lesson.name) + 1 :][:1]
        onward = [
            elements.button(f"Next: {self._lessons[name].title}", "lesson", name, style="primary") for name in following
        ]
        if lesson.subject in ("diagnoses", "stack-loss"):
            onward.append(elements.button("Open Fitted model", "page", "fitted", style="" if onward else "primary"))
        why = quiz.focused(f"{lesson.name} why", why)
        return Markup('<div class="explained">{}{}<div class="actions">{}</div></div>').format(
            why, check, Markup().join(onward)
        )
