"""The reports of train, evaluate, detect and demo."""
