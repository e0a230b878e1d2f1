"""The analysis as a whole: maps, findings, figures and documents."""
