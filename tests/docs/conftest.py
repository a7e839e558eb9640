"""What a page may say that it is given. Each fixture works in the page's own folder."""

from tests.docs.grid_fixtures import *  # noqa: F403
from tests.docs.sea_fixtures import *  # noqa: F403
