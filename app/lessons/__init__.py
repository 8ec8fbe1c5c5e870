"""The lessons: one TOML file for each, and the code that loads and runs them.

docs/how-to/write-a-lesson.md describes the file format. Read the modules in this order:

- `catalogue` loads and validates the files.
- `demo` runs the simulation that a lesson's controls change.
- `readouts` lists the numbers that a lesson can show as tiles or quote in its text.
- `quiz` and `markdown` turn questions and text into HTML.
- `step_texts` has the text of the nine steps in "How it works".
"""
