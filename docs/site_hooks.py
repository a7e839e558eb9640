"""What MkDocs needs to show the manual as GitHub does, with no script from another host: equations and the notebook."""

import html
import json
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

_EQUATION = re.compile(r'<pre class="math"><code>(.*?)</code></pre>', re.DOTALL)
_SYMBOL = re.compile(r"\$<code>([^<]*)</code>\$")


def _shown(output: dict) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        return (
            f"![The chart that this cell draws](data:image/png;base64,{''.join(data['image/png']).strip()})"
        )
    return f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```"


def _as_markdown(notebook: dict) -> str:
    parts = []
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        parts.append(source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```")
        parts += map(_shown, cell.get("outputs", []))
    return "\n\n".join(parts)


def on_files(files, config):
    for notebook in [file for file in files if file.src_uri.endswith(".ipynb")]:
        text = _as_markdown(json.loads(notebook.content_string))
        text += f'\n\n<a href="{Path(notebook.src_uri).name}" download>Download this notebook.</a>\n'
        files.append(File.generated(config, notebook.src_uri.replace(".ipynb", ".md"), content=text))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace(".ipynb)", ".md)")


def on_page_content(page_html, **_):
    def equation(match: re.Match) -> str:
        return f'<div class="equation">{convert(html.unescape(match[1]), display="block")}</div>'

    return _SYMBOL.sub(lambda match: convert(html.unescape(match[1])), _EQUATION.sub(equation, page_html))
