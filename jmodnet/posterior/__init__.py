"""Answers from the draws: links, modules, programs, enrichment, diagnostics, storage."""
