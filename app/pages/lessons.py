"""The Lessons page. In each lesson the student reads, predicts, experiments, reads the explanation and is tested."""

from collections.abc import Mapping

from markupsafe import Markup

from ..components.demo_view import DemoView
from ..components.exercises_view import ExercisesView
from ..components.html import Html
from ..components.layout import column, with_sidebar
from ..components.steps_view import StepsView
from ..lessons import quiz, readouts
from ..lessons.catalogue import Lesson, load_lessons
from ..lessons.demo import LessonDemo
from ..lessons.markdown import render
from ..markup import elements
from ..markup.elements import div, tag
from .base import Page, PageContext

_NO_PREDICTION = -1
_EXPLAIN_BUTTON = div("chooser", elements.button("Explain what I saw", "explain", 1, style="primary"))


def _section(title: str, body: Markup, css: str = "box step") -> Markup:
    return Markup('<section class="{} prose"><h2 class="part">{}</h2>{}</section>').format(css, title, body)


class LessonsPage(Page):
    def __init__(self, shared: PageContext) -> None:
        super().__init__(shared)
        self._lessons, self._file_problems = load_lessons(shared.config.lessons)
        self._lesson: Lesson = next(iter(self._lessons.values()))
        self._demo: LessonDemo | None = None
        self._view: StepsView | ExercisesView | DemoView | None = None
        self._contents, self._before, self._after = (Html(None, shared.visit, self._act) for _ in range(3))
        self._activity = column()
        self.layout = with_sidebar(column(self._contents), column(self._before, self._activity, self._after))
        shared.progress.param.watch(self._show_all, "answers")

    def follow(self, query: Mapping[str, str]) -> list[str]:
        name = query.get("lesson", self._lesson.name)
        if name not in self._lessons:
            return [f"The link's lesson was ignored. It must be one of {', '.join(self._lessons)}."]
        self._open(name)
        return self._demo.follow(query) if self._demo else []

    def query(self) -> dict[str, str]:
        return {"lesson": self._lesson.name} | (self._demo.query() if self._demo else {})

    def title(self) -> str:
        return self._lesson.title

    def compute(self) -> None:
        if self._view is None:
            self._open(self._lesson.name)
        if self._demo:
            self._demo.compute()
        self._show_all()
        self.shared.relink()

    def _open(self, name: str) -> None:
        visit, lesson = self.shared.visit, self._lessons[name]
        for job in self.jobs:
            job.cancel()
        self._lesson, self._demo, self.jobs = lesson, None, []
        if lesson.has_demo:
            demo = self._demo = LessonDemo(visit, self.shared.config.limits, lesson)
            self._view, self.jobs = DemoView(demo, lesson), demo.jobs
            demo.weights_state.param.watch(self._show_text, "snapshot")
            demo.repeats.param.watch(self._show_text, "runs")
            demo.settings.param.watch(lambda *_: self.shared.relink(), list(demo.settings.FIELDS))
        elif lesson.kind == "steps":
            self._view = StepsView(visit)
        else:
            self._view = ExercisesView(visit, lesson, self.shared.progress)
        self._activity[:] = [self._view.layout]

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
            progress.record(name, explain=1, predict=_NO_PREDICTION)
        else:
            progress.record(name, **{action: int(value)})

    def _show_all(self, *_: object) -> None:
        progress = self.shared.progress
        link = Markup('<a href="?page=lessons&amp;lesson={0}" data-action="lesson" data-value="{0}"{1}>{2}. {3}{4}</a>')
        done_mark = Markup(' <span class="right" role="img" aria-label="done">✓</span>')
        links = []
        for number, (name, lesson) in enumerate(self._lessons.items(), 1):
            is_done = ("check" if lesson.check else "explain") in progress.answers_to(name)
            current = Markup(' aria-current="page"') if lesson is self._lesson else ""
            links.append(link.format(name, current, number, lesson.title, done_mark if is_done else ""))
        forget = elements.button("Forget my answers", "forget", style="small") if progress.answers else Markup()
        privacy = tag("p", tag("small", "Your answers are saved in this browser only."))
        self._contents.show(div("contents", *links, privacy, forget) + elements.bullets(self._file_problems))
        if isinstance(self._view, ExercisesView):
            self._view.show()
        self._show_text()

    def _show_text(self, *_: object) -> None:
        lesson, demo, answers = self._lesson, self._demo, self.shared.progress.answers_to(self._lesson.name)
        predicted = answers.get("predict")
        before = quiz.focused(lesson.name, tag("h1", lesson.title))
        before += div("prose", render(lesson.introduction))
        if lesson.predict:
            before += _section("Predict", quiz.question(lesson.predict, "predict", predicted))
        task = _section("Try it", render(lesson.task), "task")
        before += task if predicted is None else quiz.focused(f"{lesson.name} task", task)
        after = self._explanation(answers) if "explain" in answers else _EXPLAIN_BUTTON
        for view, html in ((self._before, before), (self._after, after)):
            view.show(readouts.fill_in_quotes(html, demo.weights, demo.runs) if demo and lesson.version > 1 else html)

    def _explanation(self, answers: dict[str, int]) -> Markup:
        lesson, names, checked = self._lesson, list(self._lessons), answers.get("check")
        outcome = quiz.feedback(lesson.predict, answers.get("predict"), "prediction") if lesson.predict else Markup()
        if self._demo and "many" in lesson.buttons and readouts.needs_more_runs(lesson.explanation, self._demo.runs):
            outcome += Markup("<p><b>Press “Draw 100 times” to fill in the numbers below.</b></p>")
        explanation, check = _section("Explanation", outcome + render(lesson.explanation)), Markup()
        if lesson.check:
            question = quiz.question(lesson.check, "check", checked)
            if checked is not None:
                question += quiz.focused(f"{lesson.name} check", quiz.feedback(lesson.check, checked))
            check = _section("Check yourself", question)
        buttons = []
        if lesson.name != names[-1]:
            following = self._lessons[names[names.index(lesson.name) + 1]]
            buttons.append(elements.button(f"Next: {following.title}", "lesson", following.name, style="primary"))
        if lesson.kind in ("diagnoses", "stack-loss"):
            buttons.append(elements.button("Open Fitted model", "page", "fitted", style="" if buttons else "primary"))
        return div("explained", quiz.focused(f"{lesson.name} why", explanation), check, div("actions", *buttons))
