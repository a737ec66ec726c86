"""Simulated studies with known truth."""

from mmr2.simulate.case_control import SimulatedCaseControl, simulate_case_control
from mmr2.simulate.panel import SimulatedPanel, demo_panel, simulate_panel

__all__ = ["SimulatedCaseControl", "SimulatedPanel", "demo_panel", "simulate_case_control", "simulate_panel"]
