"""The widgets and views from which the pages are built. Each one shows some state and changes it on a user's action.

Start with `html`, which most of them use, and `layout`. `questions` has the views of the Fitted model page's tabs.
"""
