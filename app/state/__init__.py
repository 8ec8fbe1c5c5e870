"""What each visitor has chosen and computed, as param classes with no widgets.

For Explore, read `settings` and then `weights_on_screen`. For Fitted model, read `upload_reader`, `model` and `models`.
`links` turns settings into a link and back. `shared_cache`, `sample_cache` and `model_store` outlive a single request.
"""
