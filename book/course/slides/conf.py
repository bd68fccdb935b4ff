"""Sphinx's settings for the slides. After editing a deck, run in the folder above this one:

python -m sphinx -b revealjs slides slides/html
"""

project = "eegbook"
extensions = ["myst_parser", "sphinx_revealjs", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
exclude_patterns = ["html"]
myst_enable_extensions = ["dollarmath"]
revealjs_style_theme = "white"
revealjs_static_path = ["style"]
revealjs_css_files = ["slides.css"]
revealjs_script_conf = {"width": 1280, "height": 720, "hash": True, "slideNumber": "c"}
revealjs_script_plugins = [{"name": "RevealNotes", "src": "revealjs/plugin/notes/notes.js"}]
