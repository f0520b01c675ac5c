from spwm.gateware.picture.gamma import Gamma
from tests.gateware.helpers import plan_of, simulate


def test_a_dimmed_word_has_only_the_bits_of_the_depth():
    gamma = Gamma(plan_of("MBI5050", driver={"depth": 14}, colour={"gamma": 1}).panel)

    async def bench(ctx):
        ctx.set(gamma.en, 1)
        for value, scale in ((255, 256), (255, 77), (1, 255), (100, 3), (255, 0)):
            ctx.set(gamma.value, value)
            ctx.set(gamma.scale, scale)
            await ctx.tick().repeat(2)
            assert ctx.get(gamma.word) == (value * 257 // 4) * scale // 256 << 2

    simulate(gamma, bench)
