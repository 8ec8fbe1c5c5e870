"""The classroom text, as data: one TOML file a lesson, and the glossary."""
