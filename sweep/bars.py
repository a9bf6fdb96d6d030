"""The progress bar, for a terminal or a notebook."""

from typing import Any

from tqdm import tqdm

_LAYOUT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, {remaining} left]"


def bar(total: float, text: str, in_notebook: bool) -> Any:
    kind = _NotebookBar if in_notebook else tqdm
    return kind(total=total, desc=text, bar_format=_LAYOUT, leave=False, miniters=0)


class _NotebookBar(tqdm):
    """Plain HTML, as tqdm's own bar for notebooks needs ipywidgets in both kernel and browser."""

    _shown: Any = None

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        from IPython.display import display

        text = str(self)
        percent, _, words = text.split("|")
        html = f'<progress value="{self.n}" max="{self.total}"></progress> {percent}, {words}'
        content = {"text/html": html, "text/plain": text}
        if self._shown is None:
            self._shown = display(content, raw=True, display_id=True)
        else:
            self._shown.update(content, raw=True)
        return False  # or tqdm would go on to write to the terminal

    def close(self) -> None:
        if not self.disable:
            self.display()
        super().close()
