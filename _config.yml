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

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx_exercise, sphinx-mathjax-offline]
  config:
    autodoc_default_options: {members: true, exclude-members: "forward, fit_transform, set_fit_request, set_predict_request, set_predict_proba_request, set_score_request, set_transform_request"}
    autodoc_inherit_docstrings: false
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    myst_heading_anchors: 3
    nb_merge_streams: true
