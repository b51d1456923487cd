"""What a controller would read from a path, worked out apart from the package."""

import numpy as np


def advances(poses):
    """The metres of each step, which are negative in reverse."""
    steps = np.diff(poses[:, 0] + 1j * poses[:, 1])
    return np.abs(steps) * np.sign((steps * np.exp(-1j * poses[:-1, 2])).real)


def legs(poses):
    """The signed metres of each stretch in one gear."""
    moves = advances(poses)[advances(poses) != 0]
    cusps = np.flatnonzero(np.diff(np.sign(moves))) + 1
    return [float(leg.sum()) for leg in np.split(moves, cusps)]


def last_stretch(poses, metres):
    """The poses of a path's last so many metres."""
    to_go = np.cumsum(np.abs(advances(poses))[::-1])[::-1]
    return poses[np.append(to_go, 0) <= metres + 1e-9]


def off_axis(poses, goal):
    """The most that any pose is beside the line along the goal's heading."""
    places = poses[:, 0] - goal[0] + 1j * (poses[:, 1] - goal[1])
    return np.abs((places * np.exp(-1j * goal[2])).imag).max()


def beside(pose, left, turned=0.0):
    """The pose of a robot that is so far to the left of another, and turned by so much."""
    x, y, yaw = pose
    return (x - left * np.sin(yaw), y + left * np.cos(yaw), yaw + turned)
