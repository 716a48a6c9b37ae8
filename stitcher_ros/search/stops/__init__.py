"""Coming to rest."""
