from jmodnet.kernels.fast import ahead, regulons, split_merge, swing
from tests.sampling import small


def test_the_toy_compiles_the_very_forms_that_a_fit_calls():
    kernels = split_merge._split_or_merge, swing.swing_activities, regulons._visit
    assert len(small.result().parents)
    before = [set(kernel.signatures) for kernel in kernels]
    ahead.compile_ahead()
    assert all(before)
    assert [set(kernel.signatures) for kernel in kernels] == before
