"""Writes rules at random, as source text, for arrays or for one agent."""

import random

MEMORY = {"m": 0.0, "k": 1.0}
REALS = """view.belief view.log_odds view.anchor view.anchor_log_odds view.p view.uniform view.rho1 view.memory['m']
    view.memory['k'] view.quantile(0.3) view.mean_within(0.2) view.shares['standard'] view.means['conformist'] 0.5 0.0
    -1.25 view.posterior(view.rho2) view.fit(view.rho1) x"""


class Writer:
    def __init__(self, seed, for_one):
        self.choice, self.for_one = random.Random(seed).choice, for_one

    def fill(self, templates, depth):
        parts = self.choice(templates).split("@")
        kinds = {"R": self.real, "B": self.boolean, "W": self.whole}
        return "(" + parts[0] + "".join(kinds[part[0]](depth - 1) + part[1:] for part in parts[1:]) + ")"

    def real(self, depth):
        if depth <= 0:
            return f"({self.choice(REALS.split())})"
        common = [
            "@R + @R",
            "@R - @R",
            "@R * @R",
            "@R / @R",
            "@R * @B",
            "@R + @W",
            "@W / 4",
            "@R / -0.5",
            "@R / 3",
            "-@R",
            "abs(@R)",
            "@R % 0.3",
        ]
        common += ["@R // 0.25", "view.posterior(@R)", "view.fit(@R)", "abs(@R) ** 0.5", "@R ** 2", "np.tanh(@R)"]
        own = ["@R if @B else @R", "min(@R, @R)", "max(@R, @W, @R) * 1.0", "math.sqrt(@R)", "float(@B)", "@R or @R"]
        own += ["math.floor(@R) * 1.0", "round(@R) * 1.0", "math.copysign(@R, 0.0 * @W)", "sum(@R * i for i in (1,))"]
        arrays = ["np.where(@B, @R, @W)", "np.maximum(@R, @R)", "np.clip(@R, -1, 0.7)", "np.exp(@R)", "np.log(@R)"]
        arrays += [
            "np.sqrt(@R)",
            "np.power(@R + view.p, @R + view.p)",
            "np.round(@R, 2)",
            "np.sign(@R)",
            "np.logaddexp(@R, @R)",
        ]
        return self.fill(common + (own if self.for_one else [*arrays, "math.sin(view.t)"]), depth)

    def whole(self, depth):
        if depth <= 0:
            return self.choice(["view.t", "2", "(-3)", "(view.signal * 1)"])
        common = ["@W + @B", "@W - @W", "@W * @W", "@W % 3", "@W // -2", "abs(@W)", "-@W", "@W ** 2"]
        return self.fill(
            common + (["@B + @B", "@B - @B", "int(@B)", "(3, 5)[@B]"] if self.for_one else ["np.where(@B, 1, -1)"]),
            depth,
        )

    def boolean(self, depth):
        if depth <= 0:
            return self.choice(["view.signal", "view.previous", "(view.belief >= 0.5)", "(view.log_odds == 0)"])
        common = ["@R < @R", "@R >= @R", "@R == @R", "@R != @R", "@W > @W", "@B & @B", "@B | @B", "@B ^ @B", "@B == @B"]
        own = ["@B and @B", "@B or @B", "not @B", "not @R", "@R < @R <= @R", "@B + @B == 2", "math.isnan(@R)"]
        arrays = [
            "view.signal + @B",
            "view.previous * @B",
            "np.logical_not(@B)",
            "np.isfinite(@R)",
            "view.signal + @B == 2",
        ]
        return self.fill(common + (own if self.for_one else arrays), depth)

    def statement(self):
        common = ["x = @R", "view.memory['m'] = @R + view.p", "view.memory['k'] += @R"]
        own = ["if @B: view.memory['k'] = @B", "if @B: return @B", "for i in range(2): x = x + i * @R"]
        arrays = ["view.memory['m'][:] = @R", "view.memory['k'][view.signal & @B] += 1", "x = view.memory['k']"]
        arrays += ["if view.t % 2: x = @R", "view.memory['k'][view.previous] = (@R + view.p)[view.previous]"]
        return self.fill(common + (own if self.for_one else arrays), 2)[1:-1]

    def rule(self):
        first = "x = 0.25 if view.signal else view.belief" if self.for_one else "x = view.belief"
        lines = [
            first,
            *(self.statement() for _ in range(3)),
            f"view.memory['m'] = {self.real(3)}",
            f"return {self.boolean(2)}",
        ]
        return "def rule(view):\n" + "".join(f"    {line}\n" for line in lines)
