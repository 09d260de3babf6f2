"""Where the real surveys and exact fields are. They are not part of the repository."""

import os
from pathlib import Path

_CHECKOUT = Path(__file__).resolve().parent.parent
SURVEY_DATA = Path(os.environ.get("MAGLENS_DATA", _CHECKOUT.parent / "shared" / "data"))
