"""The manual as a site. From the top folder: sphinx-build -W -c docs . site/html

The pages are plain Markdown. The menu is made from the links in index.md, and the reference from
the names in reference.md, so that neither page holds anything that only Sphinx can read.
"""

import inspect
import posixpath
import re
import textwrap
from pathlib import Path

from sphinx.application import Sphinx

import voidcosmo as vc

project, release, copyright = "voidcosmo", vc.__version__, "2026, the voidcosmo developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md", "likelihoods/**.md", "chains/*.md", "examples/*.ipynb"]
exclude_patterns = [".*", "site", "build", "**/.ipynb_checkpoints"]
html_theme, html_title = "furo", f"voidcosmo {release}"
html_static_path, html_css_files = ["static"], ["site.css"]
html_copy_source = html_show_sourcelink = False
myst_heading_anchors, myst_enable_extensions = 4, ["dollarmath"]
nb_execution_mode, nb_execution_timeout, nb_execution_in_temp = "force", 600, True
nb_execution_raise_on_error = nb_execution_show_tb = nb_merge_streams = True
default_role = "code"
smartquotes = False  # They would curl the quotes of values in docstrings.
autodoc_member_order, autodoc_typehints = "bysource", "none"
autodoc_inherit_docstrings, autodoc_preserve_defaults = False, True
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

PAGE = re.compile(r"^(?:- |\| )\[(.+?)\]\(([^)#]+)\.(?:md|ipynb)\)", re.M)
NAMES = re.compile(r"^(?:`[\w.]+`[,.]?\s)+$", re.M)
ENTRY = re.compile(r"^(\*{0,2}\w[\w, ]*?) : (.*)((?:\n +\S.*)*)", re.M)


def with_menu(text: str, pages: set[str]) -> str:
    """A part of the menu for each heading of the index. Pages that it lacks are built as well."""
    menus, unlisted = [], pages - {root_doc}
    for part in text.split("\n## ")[1:]:
        found = {posixpath.normpath(f"docs/{page}"): title for title, page in PAGE.findall(part)}
        entries = "".join(f"{title} </{page}>\n" for page, title in found.items())
        if entries:
            menus.append(f":caption: {part.splitlines()[0]}\n{entries}")
        unlisted -= set(found)
    if unlisted:
        menus.append(":caption: More\n" + "".join(f"/{page}\n" for page in sorted(unlisted)))
    return text + "".join(f"\n```{{toctree}}\n:hidden:\n{menu}```\n" for menu in menus)


def described(names: re.Match[str]) -> str:
    directives = []
    for name in re.findall(r"`([\w.]+)`", names[0]):
        module = vc.plots if name.startswith("plots.") else vc
        if inspect.isclass(getattr(module, name.removeprefix("plots."))):
            directives.append(f".. autoclass:: voidcosmo.{name}\n   :members:\n")
        else:
            directives.append(f".. autofunction:: voidcosmo.{name}\n")
    return "```{eval-rst}\n" + "\n".join(directives) + "```\n"


def expand(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] = with_menu(source[0], app.env.found_docs)
    elif page == "docs/reference":
        source[0] = NAMES.sub(described, source[0])


def split_entry(entry: re.Match[str]) -> str:
    """A docstring may give "name : a sentence." in place of a type, with the text beneath."""
    name, first, rest = entry.groups()
    if not first.endswith(".") and len(first) < 60:
        return entry[0]
    return f"{name}\n" + textwrap.indent(f"{first}{textwrap.dedent(rest)}", "    ")


def tidy(app: Sphinx, kind: str, name: str, _: object, options: object, lines: list[str]) -> None:
    lines[:] = ENTRY.sub(split_entry, "\n".join(lines)).split("\n")


def add_front_door(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
        Path(app.outdir, "index.html").write_text(redirect)


def setup(app: Sphinx) -> None:
    app.connect("source-read", expand)
    app.connect("autodoc-process-docstring", tidy, priority=100)
    app.connect("build-finished", add_front_door)
