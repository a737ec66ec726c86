"""Simulated studies with known truth."""

from mmr2.simulate.panel import SimulatedPanel, demo_panel, simulate_panel

__all__ = ["SimulatedPanel", "demo_panel", "simulate_panel"]
