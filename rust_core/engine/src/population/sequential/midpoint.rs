//! The conformists' choice where each agent has an anchor of its own. It does without the roots that
//! [`crate::model::narrative::Narratives::centre`] takes for a common anchor, and holds only away from certainty.

use crate::model::belief::TIE;

/// Of A and of B, in any unit.
pub type Chances = [f64; 2];

/// Midway between two posteriors, given as root odds. With their odds x and y, its odds are (x + y + 2xy) / (2 + x + y).
#[inline(always)]
pub fn midpoint(mild: f64, strong: f64) -> Chances {
    let (x, y) = (mild * mild, strong * strong);
    [x + y + 2.0 * x * y, 2.0 + x + y]
}

/// The strong narrative lands beyond the midpoint, in the direction of the signal. Ties go to it.
#[inline(always)]
pub fn amplifies(anchor: Chances, midpoint: Chances, if_anchor_is_above: bool) -> bool {
    let (above, below) = (anchor[0] * midpoint[1], anchor[1] * midpoint[0]);
    let against = [above > below * (1.0 + TIE), below > above * (1.0 + TIE)];
    !((against[0] & !if_anchor_is_above) | (against[1] & if_anchor_is_above))
}
