"""The layered search: it decides one component after another, up a shared diagram."""
