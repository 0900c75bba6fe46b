"""A recipe, which says what a training run does, stage by stage. It is read from a TOML file."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from engine.evaluate.net import MAX_HIDDEN_LAYERS, MAX_UNITS


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Shape(_Table):
    hidden: tuple[Annotated[int, Field(ge=1, le=MAX_UNITS)], ...] = Field(min_length=1, max_length=MAX_HIDDEN_LAYERS)
    features: bool
    outlook: bool = False
    """Whether the net has auxiliary outputs: the cube efficiencies, which it learns from backups, and its expected
    error.
    """


class Stage(_Table):
    method: Literal["td", "backup", "rollout-each", "rollout-best", "distil"]
    """How a position gets its label.

    - `td` blends the values that followed it in the game.
    - `backup` takes the mean over the 21 rolls, and adds the residuals of later backups with fading weights.
    - `rollout-each` rolls out the position after each of two plays.
    - `rollout-best` takes the rollout of the better of two plays, less the luck of the roll.
    - `distil` takes the strong net's own chances after two plays. They cost little, and can teach only the fast net.

    In one run of 25 CPU-seconds each, a net at PR 8.5 reached 7.1, 6.9, 7.8 and 8.4 with these, all ± 0.4. Rollouts
    make a tenth as many labels. Backups have far less noise than `td`, which is quicker at first.
    """
    labels: int = Field(ge=1)
    plays: Literal["fast", "both"] = "both"
    """Which nets play the games that make the labels: the fast one alone, or both."""
    shortlist: int = Field(default=3, ge=1, le=100)
    """The most plays that the fast net passes to the strong one. A play that the shortlist misses, the labels miss too.
    """
    strong_uses: float = Field(default=8, ge=0)
    fast_uses: float = Field(default=1, ge=0)
    """How often, on average, each net is trained on each label."""
    rate: tuple[Annotated[float, Field(ge=0, le=1)], Annotated[float, Field(ge=0, le=1)]] = (0.002, 0.002)
    """The learning rate at the start and at the end; it moves in a straight line."""
    batch: int = Field(default=4096, ge=2, le=1 << 16, multiple_of=2)
    """The number of labels in one step of the optimiser."""
    window: int = Field(default=2_000_000, ge=2, le=100_000_000, multiple_of=2)
    """Batches are drawn from this many of the newest labels."""
    round: int = Field(default=20_000, ge=1, le=10_000_000)
    """The number of labels that are made between updates of the nets that make them."""
    trace: float = Field(default=0.7, ge=0, le=1)
    """The λ of TD(λ) and of backups: the factor by which each later turn counts less in a label."""
    long_trace: float | None = Field(default=None, ge=0, le=1)
    """The λ of backups where the net's expected error is large. By default it is the same as `trace`."""
    value_weight: float = Field(default=0, ge=0)
    """The weight in the loss of the error in equity, beside the cross-entropy."""
    pair_weight: float = Field(default=0, ge=0)
    """The weight in the loss of the error in the difference between two plays of one roll."""
    cubeful_share: float = Field(default=0, ge=0, le=1)
    """The share of pairs whose errors in equity are measured with the cube, at a random score."""
    close_gap: float | None = Field(default=None, ge=0.001)
    """If this is set, pairs of plays that are much further apart in equity count less, unless the net has their order
    wrong.
    """
    strong_sparsity: float = Field(default=1.5e-5, ge=0)
    fast_sparsity: float = Field(default=1.5e-5, ge=0)
    """The L1 penalty on each net's hidden values. With fewer units active, evaluation and fitting are faster."""
    rare_starts: float = Field(default=0.15, ge=0, le=1)
    styled_starts: float = Field(default=0, ge=0, le=1)
    hard_starts: float = Field(default=0, ge=0, le=1)
    """The shares of games that begin from a made-up position, from a game between players of random styles, and from
    where the net has just been most wrong. The rest begin from the opening.
    """
    trials: int = Field(default=4, ge=1)
    depth: int = Field(default=4, ge=1)
    """The number of trials, and of rolls in each, for the two rollout methods."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.rare_starts + self.styled_starts + self.hard_starts > 1 + 1e-9:
            raise ValueError("rare_starts, styled_starts and hard_starts add up to more than 1")
        return self


class Recipe(_Table):
    version: Literal[1, 2, 3] = 1
    seed: int = Field(default=1, ge=0)
    strong: Shape
    fast: Shape
    stages: tuple[Stage, ...] = Field(min_length=1)
