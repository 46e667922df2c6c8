"""A branch of a 1D gas and its events, by small steps with dense matrices and without parbdg."""

from itertools import pairwise

import numpy as np
import scipy.linalg

_STEP, _MOST_TURN = 0.03, 0.12  # along the branch, on which the range of the value counts as 1
_GROWS = 1e-6  # a smaller imaginary part is rounding
_HALVINGS = 19
FEWEST_ATOMS = 0.02  # below which a branch is not followed


class Lost(Exception):
    """Newton's method has failed."""


class Gas:
    """The equations on a row (Re ψ, Im ψ, μ, value). `model(value)` is in the case-file layout,
    but its `potential` is a function, and `quintic` is the g of a term g n³/3."""

    def __init__(self, model, points, half_width, value):
        self.model, self.x = model, half_width * (2 * np.arange(points) / points - 1)
        self.dx, k = (
            2 * half_width / points,
            np.pi / half_width * np.fft.fftfreq(points, 1 / points),
        )
        self.kinetic = scipy.linalg.circulant(np.fft.ifft(k**2 / 2).real)
        self.momentum = scipy.linalg.circulant(np.fft.ifft(k * (abs(k) < abs(k).max())))
        first = model(value)
        count = len(np.atleast_2d(first["beta"]))
        owners = np.eye(count) if "fractions" in first else np.ones((1, count))
        self.owners, self.count = np.repeat(owners, points, axis=1), count  # of each constraint
        self.size = count * points

    def parts(self, row):
        n = self.size
        return row[:n] + 1j * row[n : 2 * n], row[2 * n : -1], row[-1]

    def operators(self, psi, mu, value):
        """L, with Lψ = 0 in a stationary state; and the derivative of its mean field by n."""
        model, density = self.model(value), abs(psi) ** 2 / self.dx
        one = self.kinetic - model.get("velocity", 0) * self.momentum
        one = one + np.diag(model.get("trap", 0) ** 2 * self.x**2 / 2 + model["potential"](self.x))
        linear, same = np.kron(np.eye(self.count), one), np.eye(len(self.x))
        if "rabi" in model:
            detuning = model.get("detuning", 0)
            linear += np.kron([[detuning, model["rabi"]], [model["rabi"], -detuning]], same) / 2
        contact, quintic = np.kron(np.atleast_2d(model["beta"]), same), model.get("quintic", 0)
        field = contact @ density + quintic * density**2 - mu @ self.owners
        return linear + np.diag(field), (contact + np.diag(2 * quintic * density)) / self.dx

    def equations(self, row):
        psi, mu, value = self.parts(row)
        image, model = self.operators(psi, mu, value)[0] @ psi, self.model(value)
        misfits = self.owners @ abs(psi) ** 2 - model.get("fractions", 1)
        if "chemical_potential" in model:
            misfits = mu - model["chemical_potential"]
        return np.concatenate([image.real, image.imag, misfits])

    def hessian(self, row):
        """With the rows across the constraints, and those along the phases."""
        psi, mu, value = self.parts(row)
        linear, curvature = self.operators(psi, mu, value)
        sides = np.hstack([np.diag(psi.real), np.diag(psi.imag)])
        hessian = np.block([[linear.real, -linear.imag], [linear.imag, linear.real]])
        own = self.owners * psi
        normals, phases = np.hstack([own.real, own.imag]), np.hstack([-own.imag, own.real])
        return hessian + 2 * sides.T @ curvature @ sides, normals, phases

    def jacobian(self, row):
        """With a further equation for each phase, which it holds."""
        hessian, normals, phases = self.hessian(row)
        step, count = 1e-6 * np.eye(len(row))[-1], len(normals)
        slope = (self.equations(row + step) - self.equations(row - step)) / 2e-6
        has_mu = "chemical_potential" in self.model(row[-1])
        top = np.hstack([hessian + phases.T @ phases, -normals.T])
        bottom = np.hstack([2 * normals * (not has_mu), np.eye(count) * has_mu])
        return np.column_stack([np.vstack([top, bottom]), slope])

    def counts(self, row):
        """Of the negative directions and of the oscillatory instabilities."""
        hessian, normals, phases = self.hessian(row)
        rest = scipy.linalg.null_space(np.vstack([normals, phases]))
        inner = rest.T @ hessian @ rest
        if not (negative := int(np.sum(np.linalg.eigvalsh(inner) < 0))):
            return 0, 0
        turn = rest.T @ np.vstack([rest[self.size :], -rest[: self.size]])
        rates = np.linalg.eigvals(turn @ inner)
        return negative, int(np.sum((rates.real > _GROWS) & (rates.imag > _GROWS)))


class Branch:
    """From the state near `psi` at the value `start`, until it leaves the range or has no atoms."""

    def __init__(self, gas, psi, start, stop, most=600):
        self.gas, self.ends = gas, sorted((start, stop))
        psi = np.ravel(psi) * np.sqrt(gas.dx) + 0j
        linear = gas.operators(psi, np.zeros(len(gas.owners)), start)[0]
        mu = gas.owners @ (psi.conj() * (linear @ psi)).real / (gas.owners @ abs(psi) ** 2)
        row = np.concatenate([psi.real, psi.imag, mu, [start]])
        # Lengths: the state's, relative to its first norm; none of μ; and the value's.
        self.metric = np.r_[np.full(2 * gas.size, 1 / np.vdot(psi, psi).real), 0 * mu, 0.0]
        self.metric[-1] = (stop - start) ** -2
        heading = np.eye(len(row))[-1] * (stop - start)
        self.rows = [self.corrected(row, heading)]
        self.headings, length = [self.tangent(self.rows[0], heading)], _STEP
        while len(self.rows) < most and self.is_inside(self.rows[-1][-1]):
            row, heading = self.rows[-1], self.headings[-1]
            if np.sum(row[: 2 * gas.size] ** 2) < FEWEST_ATOMS / 2:
                break
            new = self.corrected(row + length * heading, heading)
            onward = self.tangent(new, heading)
            if onward @ (self.metric * heading) < np.cos(_MOST_TURN):
                if (length := length / 2) < 1e-6:
                    raise Lost
                continue
            self.rows.append(new)
            self.headings.append(onward)
            length = min(1.5 * length, _STEP)

    def is_inside(self, value):
        return self.ends[0] - 1e-12 <= value <= self.ends[1] + 1e-12

    def corrected(self, guess, heading):
        row, normal = guess, self.metric * heading
        for _ in range(20):
            errors = np.append(self.gas.equations(row), normal @ (row - guess))
            if np.abs(errors).max() < 1e-11:
                return row
            row = row - np.linalg.solve(np.vstack([self.gas.jacobian(row), normal]), errors)
        raise Lost

    def tangent(self, row, near):
        matrix = np.vstack([self.gas.jacobian(row), self.metric * near])
        tangent = np.linalg.solve(matrix, np.eye(len(row))[-1])
        return tangent / np.sqrt(tangent @ (self.metric * tangent))

    def signs(self, row, near):
        return (int(np.sign(self.tangent(row, near)[-1])), *self.gas.counts(row))

    def position_of(self, psi, value):
        """In steps from the start, by the density and the value; and how far off the branch."""
        density = np.append(abs(np.ravel(psi)) * np.sqrt(self.gas.dx), value)
        rows = np.array([np.append(abs(self.gas.parts(row)[0]), row[-1]) for row in self.rows])
        scales = np.sqrt(np.append(self.metric[: self.gas.size], self.metric[-1]))
        ways, steps = (density - rows[:-1]) * scales, np.diff(rows, axis=0) * scales
        shares = (np.sum(ways * steps, axis=1) / np.sum(steps**2, axis=1)).clip(0, 1)
        distances = np.linalg.norm(ways - shares[:, None] * steps, axis=1)
        # Two parts of a loop can have one density, where they cross. Their phases differ.
        near = np.flatnonzero(distances < distances.min() + 1e-3)
        parts = np.split(near, 1 + np.flatnonzero(np.diff(near) > 1))
        nearest = [part[distances[part].argmin()] for part in parts]
        n = max(nearest, key=lambda k: self._overlap(psi, self.rows[k]))
        return n + shares[n], distances[n]

    def _overlap(self, psi, row):
        theirs = self.gas.parts(row)[0].reshape(np.shape(psi))
        return np.sum(abs(np.sum(np.conj(psi) * theirs, axis=-1))) / np.linalg.norm(theirs)

    def events(self):
        """Rows of the position, the kind, the value, and the change of its count."""
        ways = [int(np.sign(heading[-1])) for heading in self.headings]
        found, signs = [], [(way, *self.gas.counts(row)) for way, row in zip(ways, self.rows)]
        for n, (before, after) in enumerate(pairwise(signs)):
            found += self._bisected(n, (0.0, before), (1.0, after), _HALVINGS)
        has_mu = "chemical_potential" in self.gas.model(self.ends[0])
        folds = [at for at, kind, *_ in found if kind == "fold" and not has_mu]
        return [
            event
            for event in found
            if event[1] != "branch point" or all(abs(event[0] - at) > 1e-3 for at in folds)
        ]

    def _bisected(self, n, first, last, halvings):
        if first[1] == last[1]:
            return []
        share, chord = (first[0] + last[0]) / 2, self.rows[n + 1] - self.rows[n]
        row = self.corrected(self.rows[n] + share * chord, chord)
        if not halvings:
            changes = zip(("fold", "branch point", "collision"), np.subtract(last[1], first[1]))
            return [(n + share, kind, row[-1], change) for kind, change in changes if change]
        middle = share, self.signs(row, chord)
        return self._bisected(n, first, middle, halvings - 1) + self._bisected(
            n, middle, last, halvings - 1
        )
