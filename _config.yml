title: eegbook
author: the eegbook authors
copyright: "2026"
only_build_toc_files: true

# `eegbook build` runs the notebooks with papermill before Jupyter Book sees them.
execute:
  execute_notebooks: "off"

# Set this to https://github.com/OWNER/NAME, and each chapter gets Colab and Binder buttons.
repository:
  url: ""

bibtex_bibfiles: [references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  favicon: _static/favicon.svg

sphinx:
  recursive_update: true
  config:
    # The whole list, since Jupyter Book's own has sphinx_thebe, which raises an error on every page.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinxcontrib.bibtex
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_exercise
      - sphinx-mathjax-offline
    html_extra_path: [_scripts] # a script in _static would be loaded by every page
    html_context: {default_mode: auto}
    html_theme_options: {navbar_persistent: [], use_download_button: false}
    autodoc_default_options:
      members: true
      exclude-members: >-
        forward, set_fit_request, set_predict_request, set_predict_proba_request, set_score_request,
        set_transform_request
    autodoc_inherit_docstrings: false
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none
    napoleon_attr_annotations: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false # or arguments that share a description would each repeat it
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    myst_heading_anchors: 3
    nb_merge_streams: true
