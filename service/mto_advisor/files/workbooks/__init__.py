"""The cells of a workbook, as its user sees them. Each format's library loads only when it is needed."""
