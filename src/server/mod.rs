//! Listeners and the thin adapters behind them.
