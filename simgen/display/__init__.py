"""Drawing plain arrays and values. It loads matplotlib, so types import it only when shown."""
