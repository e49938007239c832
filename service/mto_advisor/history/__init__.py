"""What was recorded: the daily table, the backtest, the period's report and the trial."""
