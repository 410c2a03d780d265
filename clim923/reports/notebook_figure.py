"""A figure that shows itself in a notebook, although it is made without pyplot."""

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """IPython knows how to show a plain figure only once pyplot has started, but asks this one."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi="figure")
        return picture.getvalue()
