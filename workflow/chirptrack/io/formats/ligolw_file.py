"""Read LIGO_LW XML through igwn-ligolw."""

import io
from pathlib import Path
from typing import Any
from xml.sax import SAXException

from chirptrack.errors import InputError


def ligolw_tables(text: str, path: str | Path, *names: str) -> list[list[dict[str, Any]]]:
    """The rows of each named table. A table that is absent has none."""
    from igwn_ligolw import ligolw, utils

    try:
        document = utils.load_fileobj(io.BytesIO(text.encode()), contenthandler=ligolw.LIGOLWContentHandler)
    except (SAXException, ligolw.ElementError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(
            f"{path} is XML, but is truncated or is not LIGO_LW: {error}. Write it again."
        ) from error
    return [
        [
            {column: getattr(row, column) for column in table.columnnames}
            for table in ligolw.Table.getTablesByName(document, name)
            for row in table
        ]
        for name in names
    ]
