"""Drawings that explain, and whose code would only distract from a lesson."""

import base64
import html
import io
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import scipy
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import weightedvmc as wv

from .stand_ins import Array

UP, DOWN, ACCENT = "#D55E00", "#0072B2", "#009E73"
# It needs no kernel and no library, so it works on a static page too.
_SLIDER = """<div>{frames}<p>
<button onclick="const bar = this.nextElementSibling; bar.value = 0; bar.oninput();
  clearInterval(this.timer); this.timer = setInterval(() => {{
    if (bar.value == bar.max) clearInterval(this.timer);
    bar.stepUp(); bar.oninput(); }}, 700)">Play</button>
<input type="range" min="0" max="{last}" value="0" aria-label="{name}" style="width: 50%"
  oninput="this.closest('div').querySelectorAll('img').forEach(
    (frame, index) => frame.style.display = index == this.value ? '' : 'none')">
{name}</p></div>"""


def _encoded(picture: Image.Image) -> str:
    stream = io.BytesIO()
    picture.quantize(48, Image.Quantize.FASTOCTREE).save(stream, "png")
    return base64.b64encode(stream.getvalue()).decode()


def slider(name: str, values: Sequence[Any], frame: Callable[[Axes, Any], None]) -> None:
    """A picture for each value, drawn by ``frame(ax, value)``, and a slider to go through them.

    A viewer that runs no scripts shows the first, the middle and the last side by side.
    """
    figure, pictures, tags = Figure((3.9, 3.2), dpi=125), [], []
    canvas, ax = FigureCanvasAgg(figure), figure.add_axes((0.19, 0.15, 0.78, 0.76))
    for value in values:
        ax.clear()
        frame(ax, value)
        ax.set_title(f"{name} = {value:g}")
        canvas.draw()
        pictures.append(np.array(canvas.buffer_rgba())[..., :3])
        tags.append(
            f'<img alt="{html.escape(ax.get_title())}" style="{"display: none" if tags else ""}" '
            f'src="data:image/png;base64,{_encoded(Image.fromarray(pictures[-1]))}">'
        )
    strip = np.hstack([pictures[0], pictures[len(pictures) // 2], pictures[-1]])
    page = _SLIDER.format(frames="".join(tags), last=len(tags) - 1, name=html.escape(name))
    display({"text/html": page, "image/png": _encoded(Image.fromarray(strip))}, raw=True)


def _blank(width: float, height: float, n_panels: int = 1) -> list[Axes]:
    axes = plt.subplots(1, n_panels, figsize=(width, height), layout="constrained", squeeze=False)
    for ax in axes[1][0]:
        ax.set_axis_off()
    return list(axes[1][0])


def _spins(ax: Axes, points: Array, spins: Sequence[int]) -> None:
    for (x, y), spin in zip(points, spins, strict=True):
        ax.scatter(x, y, 430, UP if spin > 0 else DOWN, zorder=2)
        ax.text(x, y, "↑" if spin > 0 else "↓", color="w", size=15, ha="center", va="center")


def rings(configurations: dict[str, Sequence[int]]) -> None:
    """A ring for each title. Antiparallel bonds are solid, and parallel ones dotted."""
    axes = _blank(3 * len(configurations), 3.2, len(configurations))
    for ax, (title, spins) in zip(axes, configurations.items(), strict=True):
        angles = 2 * np.pi * np.arange(len(spins)) / len(spins)
        points = np.column_stack([np.sin(angles), np.cos(angles)])
        for site, point in enumerate(points):
            style = ":" if spins[site] == spins[site - 1] else "-"
            ax.plot(*points[[site - 1, site]].T, style, color="0.3", linewidth=2, zorder=1)
            ax.text(*1.33 * point, str(site), color="0.4", ha="center", va="center")
        _spins(ax, points, spins)
        ax.set(title=title, aspect="equal", xlim=(-1.5, 1.5), ylim=(-1.5, 1.5))


def network(spins: Sequence[int] = (1, -1, -1, 1, -1, 1), alpha: int = 2) -> None:
    """Spins, hidden units and their product, with the weights of one unit picked out."""
    (ax,), n_sites = _blank(9, 4), len(spins)
    visible = np.column_stack([np.linspace(0.2, 0.8, n_sites), np.zeros(n_sites)])
    places = [k * (n_sites + 1) + j for k in range(alpha) for j in range(n_sites)]
    for unit, x in enumerate(np.array(places) / places[-1]):
        for point in visible:
            style = (ACCENT, 1.8, 1) if unit == 0 else ("0.85", 0.7, 0)
            ax.plot([point[0], x], [0, 1], color=style[0], linewidth=style[1], zorder=style[2])
        ax.plot([x, 0.5], [1, 1.8], color="0.6", linewidth=0.7, zorder=0)
        ax.scatter(x, 1, 750, "w", edgecolors=ACCENT if unit == 0 else "0.3", zorder=2)
        label = rf"$\theta_{{{unit // n_sites}{unit % n_sites}}}$"
        ax.text(x, 1, label, size=12, ha="center", va="center")
    _spins(ax, visible, spins)
    box = {"boxstyle": "round", "facecolor": "w"}
    ax.text(0.5, 1.8, r"$\psi = \prod\,\cosh\theta_{kj}$", size=14, ha="center", bbox=box)
    ax.text(0.04, 0.4, "$W_{0i}$", color=ACCENT, size=14)
    for height, label in ((0, r"spins $\sigma_i$"), (1, "hidden units")):
        ax.text(-0.06, height, label, size=12, ha="right", va="center")
    ax.set(xlim=(-0.22, 1.05), ylim=(-0.2, 2.1))


def loop() -> None:
    """One iteration, with the student's functions and the package's classes."""
    (ax,) = _blank(10, 3.3)
    stages = {
        "Sample": ("where should ψ\nbe accurate?", "metropolis_step", "Sampler, WeightFunction"),
        "Evolve": ("how would imaginary\ntime change ψ there?", "local_energy", "Hamiltonian"),
        "Project": ("what is the nearest\nchange of W?", "overlap_and_gradient", "ProjectionStep"),
        "Update": ("W ← W + δ\n", "parameter_change", "RBMAnsatz"),
    }
    arrow = {"arrowstyle": "-|>", "color": "0.2", "linewidth": 1.5}
    for x, (name, (question, yours, theirs)) in enumerate(stages.items()):
        ax.add_patch(plt.Rectangle((x - 0.4, 0), 0.8, 1, facecolor="#EAF3FA", edgecolor="0.3"))
        ax.text(x, 0.75, name, size=14, weight="bold", ha="center")
        ax.text(x, 0.2, question, size=11, ha="center")
        ax.text(x, -0.25, yours, color=UP, family="monospace", ha="center")
        ax.text(x, -0.5, theirs, color=DOWN, family="monospace", ha="center")
        if x:
            ax.annotate("", (x - 0.4, 0.5), (x - 0.6, 0.5), arrowprops=arrow)
    ax.plot([3, 3, 0], [1, 1.35, 1.35], color="0.2", linewidth=1.5)
    ax.annotate("", (0, 1), (0, 1.37), arrowprops=arrow)
    ax.text(1.5, 1.43, "repeat with the new ψ", size=11, ha="center")
    ax.text(-0.55, -0.25, "you:", color=UP, ha="right")
    ax.text(-0.55, -0.5, "package:", color=DOWN, ha="right")
    ax.set(xlim=(-0.9, 3.5), ylim=(-0.65, 1.7))


def flow(overlap_and_gradient: Callable[..., tuple[Array, Array]], step_size: float = 0.06) -> None:
    """Evolve-and-project on 8 sites, for log ψ = W₁ Σ σᵢσᵢ₊₁ + W₂ Σ σᵢσᵢ₊₂."""
    chain = wv.Heisenberg(8)
    basis, matrix = chain.sector.basis(), wv.hamiltonian_matrix(chain).toarray()
    sums = np.column_stack([(basis * np.roll(basis, r, axis=1)).sum(axis=1) for r in (1, 2)])

    def state(parameters: Array) -> Array:
        return np.exp(sums @ parameters) / np.linalg.norm(np.exp(sums @ parameters))

    def locate(vector: Array) -> tuple[float, float]:
        """W₁ of the member of the family that fits best, and the distance from it."""
        vector = np.abs(vector) / np.linalg.norm(vector)
        columns = np.column_stack([sums, np.ones(len(basis))])
        fit = np.linalg.lstsq(vector[:, None] * columns, vector * np.log(vector))[0][:2]
        return fit[0], np.arccos(min(state(fit) @ vector, 1))

    def evolved(vector: Array, duration: float) -> Array:
        times = np.linspace(0, duration, 60)
        return np.array([locate(scipy.linalg.expm(-t * matrix) @ vector) for t in times])

    ax, parameters = plt.subplots(figsize=(8, 3.8), layout="constrained")[1], np.zeros(2)
    ax.axhline(0, color="0.8", linewidth=6, zorder=0, label="the family")
    ax.plot(*evolved(state(parameters), 1.5).T, ":", color="0.3", label="exact evolution")
    for step in range(8):
        vector = state(parameters)
        path = evolved(vector, step_size)
        overlap, gradient = overlap_and_gradient(sums, matrix @ vector / vector, vector**2)
        parameters = parameters - step_size * np.linalg.solve(overlap, gradient)
        ax.plot(*path.T, color=UP, label=None if step else "evolve")
        ends = [path[-1, 0], parameters[0]], [path[-1, 1], 0]
        ax.plot(*ends, "--.", color=DOWN, label=None if step else "project")
    ground = locate(wv.exact_diagonalization(chain).amplitudes)
    ax.plot(*ground, "k*", markersize=12, label="ground state")
    ax.set(xlabel="parameter $W_1$", ylabel="distance $D$ from the family (radians)")
    ax.invert_xaxis()
    ax.legend()
