"""Seeded drilling campaigns through bodies whose shapes are known."""

import csv
from dataclasses import dataclass

import numpy as np

ORIGIN = np.array([500_000.0, 5_000_000.0, 1000.0])


def pole(dip, direction):
    dip, direction = np.radians([dip, direction])
    return np.array([np.sin(dip) * np.sin(direction), np.sin(dip) * np.cos(direction), np.cos(dip)])


@dataclass(frozen=True)
class Lens:
    """A slab under level ground, drilled from its hanging wall on fences."""

    dip: float
    direction: float
    seed: int = 0
    size: tuple = (500.0, 300.0, 12.0)
    spacing: float = 50.0
    rounded: bool = False

    @property
    def axes(self):
        strike = pole(90, self.direction - 90)
        return np.array(
            [strike, pole(self.dip + 90, self.direction), pole(self.dip, self.direction)]
        )

    @property
    def centre(self):
        return ORIGIN - [0, 0, 70 + self.size[1] / 2 * np.sin(np.radians(self.dip))]

    @property
    def volume(self):
        return np.prod(self.size) * (np.pi / 6 if self.rounded else 1)

    def holds(self, points):
        reduced = np.abs((points - self.centre) @ self.axes.T) / self.size * 2
        return (np.linalg.norm(reduced, axis=1) if self.rounded else reduced.max(axis=1)) < 1

    def holes(self):
        """Collars, the holes' one direction, and their depths. Barren holes close the body."""
        random = np.random.default_rng(self.seed)
        down = -pole(min(self.dip, 35), self.direction)
        reach = np.add(self.size[:2], 2.2 * self.spacing) / 2
        nodes = [
            np.arange(-r + random.random() * self.spacing * 0.8, r, self.spacing) for r in reach
        ]
        aims = np.stack(np.meshgrid(*nodes), axis=-1).reshape(-1, 2)
        aims = (
            self.centre + (aims + random.normal(0, self.spacing / 12, aims.shape)) @ self.axes[:2]
        )
        lengths = (aims[:, 2] - ORIGIN[2]) / down[2]
        return aims - np.outer(lengths, down), down, np.round(lengths + 35)

    def tables(self, folder):
        """The paths of its collar, survey and log tables."""
        collars, down, depths = self.holes()
        names, log = [f"H{number}" for number in range(len(collars))], []
        for name, collar, depth in zip(names, collars, depths):
            along = np.arange(0.05, depth, 0.1)
            ore = self.holds(collar + np.outer(along, down))
            edges = [0, *(along[1:][ore[1:] != ore[:-1]] - 0.05).round(1), depth]
            rocks = ["ore" if ore[0] else "waste", "waste" if ore[0] else "ore"] * 2
            log += [(name, *each) for each in zip(edges, edges[1:], rocks)]
        angles = np.degrees([np.arctan2(*down[:2]) % (2 * np.pi), np.arcsin(down[2])])
        return {
            "COLLARS": table_file(folder / "collars.csv", "hole x y z", zip(names, *collars.T)),
            "SURVEYS": table_file(
                folder / "surveys.csv", "hole depth azimuth dip", ((n, 0, *angles) for n in names)
            ),
            "INTERVALS": table_file(folder / "log.csv", "hole from to rock", log),
        }

    def samples(self, step=3.0):
        collars, down, depths = self.holes()
        along = [np.outer(np.arange(step / 2, depth, step), down) for depth in depths]
        points = np.vstack([collar + each for collar, each in zip(collars, along)])
        return points, np.where(self.holds(points), "ore", "waste")


def seeded_lens(seed, **more):
    """Seeds 0 to 19 run through the dips from 0° to 85°."""
    direction = np.random.default_rng(seed).random() * 360
    return Lens(85 * (seed % 20) / 19, direction, seed, **more)


def vertical_holes(count, depth, step=1.0, side=400.0, seed=0):
    """Points down holes at random places on level ground, and each one's hole."""
    places = np.random.default_rng(seed).random((count, 2)) * side
    depths = np.arange(step / 2, depth, step)
    points = np.column_stack([places.repeat(len(depths), axis=0), -np.tile(depths, count)])
    return ORIGIN + points, np.arange(count).repeat(len(depths))


def table_file(path, header, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(), *rows])
    return str(path)


@dataclass(frozen=True)
class Deposit:
    """A lens with patchy, skewed zinc in lean waste. Only the ore and its shoulders are assayed."""

    lens: Lens
    shoulder: float = 6.0
    CUTOFF = 2.5

    def grades(self, points, random):
        """The truth, of which ``random`` draws the nugget."""
        fixed = np.random.default_rng(self.lens.seed + 1000)
        along = (points - self.lens.centre) @ self.lens.axes.T / (60.0, 45.0, 6.0)
        waves = np.cos(along @ fixed.normal(size=(3, 80)) + 7 * fixed.random(80)).sum(axis=1)
        scores = 0.85 * waves / np.sqrt(40) + 0.53 * random.normal(size=len(points))
        return np.where(self.lens.holds(points), 7 * np.exp(0.5 * scores), 0.06 * np.exp(scores))

    def truth(self):
        """The tonnes above the cutoff at 2.7 t/m³, and those times their grade."""
        random = np.random.default_rng(0)
        box = (random.random((60_000, 3)) - 0.5) * self.lens.size @ self.lens.axes
        grades = self.grades(self.lens.centre + box, random)
        ore = grades >= self.CUTOFF
        return 2.7 * np.prod(self.lens.size) * np.array([ore.mean(), (grades * ore).mean()])

    def tables(self, folder):
        """As the lens's, with its log in LOGS. Assays are 2 m long, and ignore the contacts."""
        tables, (collars, down, depths) = self.lens.tables(folder), self.lens.holes()
        random, rows = np.random.default_rng(self.lens.seed), []
        for number, (collar, depth) in enumerate(zip(collars, depths)):
            tops = np.arange(0.0, depth - 1, 2)
            parts = collar + np.multiply.outer(tops[:, np.newaxis] + np.arange(0.1, 2, 0.2), down)
            share = self.lens.holds(parts.reshape(-1, 3)).reshape(len(tops), -1)
            middles = tops[share.any(axis=1)] if share.any() else np.array([depth - 36.0])
            for at in np.flatnonzero(np.abs(tops - middles[:, None]).min(axis=0) <= self.shoulder):
                sides = [parts[at][share[at] == kind] for kind in (True, False)]
                metal = sum(
                    len(side) * self.grades(side[len(side) // 2 :][:1], random)[0]
                    for side in sides
                    if len(side)
                )
                rows.append((f"H{number}", tops[at], tops[at] + 2, round(metal / 10, 3)))
        assays = table_file(folder / "assays.csv", "hole from to Zn_pct", rows)
        names = [f"H{number}" for number in range(len(collars))]
        table_file(folder / "collars.csv", "hole x y z depth", zip(names, *collars.T, depths))
        return {**tables, "INTERVALS": assays, "LOGS": [tables["INTERVALS"]]}
