//! METIS's multilevel recursive bisection.
//!
//! Karypis and Kumar, "A Fast and High Quality Multilevel Scheme for Partitioning Irregular Graphs", 1998.
//!
//! This takes the steps of `METIS_PartGraphRecursive` one by one. That function also takes over the whole process's
//! `SIGTERM` and `SIGABRT` while it runs, so that a request to stop is lost or crashes another thread.

use std::{
    ffi::c_void,
    ptr::null_mut,
    sync::{Mutex, PoisonError},
};

use metis_sys::{idx_t, moptype_et, real_t};

/// How many thousandths a side of each bisection may exceed its share.
const IMBALANCE: idx_t = 30;

/// METIS seeds and then draws on the C library's one `rand`, so calls that overlapped would not repeat.
static TURN: Mutex<()> = Mutex::new(());

// As `libmetis/proto.h` declares them in the pinned version of `metis-sys`.
unsafe extern "C" {
    #[link_name = "libmetis__SetupCtrl"]
    fn setup_control(
        operation: moptype_et,
        options: *mut idx_t,
        constraints: idx_t,
        parts: idx_t,
        shares: *mut real_t,
        imbalances: *mut real_t,
    ) -> *mut c_void;
    #[link_name = "libmetis__SetupGraph"]
    fn setup_graph(
        control: *mut c_void,
        nodes: idx_t,
        constraints: idx_t,
        starts: *mut idx_t,
        neighbours: *mut idx_t,
        node_weights: *mut idx_t,
        node_sizes: *mut idx_t,
        link_weights: *mut idx_t,
    ) -> *mut c_void;
    #[link_name = "libmetis__AllocateWorkSpace"]
    fn allocate_work_space(control: *mut c_void, graph: *mut c_void);
    /// Frees the graph.
    #[link_name = "libmetis__MlevelRecursiveBisection"]
    fn bisect(
        control: *mut c_void,
        graph: *mut c_void,
        parts: idx_t,
        part_of: *mut idx_t,
        shares: *mut real_t,
        first_part: idx_t,
    ) -> idx_t;
    #[link_name = "libmetis__FreeCtrl"]
    fn free_control(control: *mut *mut c_void);
}

/// Nodes, and weighted links between them.
pub(super) struct Graph(Vec<Vec<(idx_t, idx_t)>>);

impl Graph {
    pub fn new(nodes: usize) -> Self {
        Self(vec![Vec::new(); nodes])
    }

    /// Adds to the weight of the link between two nodes.
    pub fn link(&mut self, [a, b]: [u32; 2], weight: u8) {
        for (from, to) in [(a, b), (b, a)].into_iter().filter(|_| a != b) {
            let links = &mut self.0[from as usize];
            match links.iter_mut().find(|link| link.0 == to as idx_t) {
                Some(link) => link.1 += idx_t::from(weight),
                None => links.push((to as idx_t, weight.into())),
            }
        }
    }

    /// Each node's part. The parts are about equal, and the links between them are light.
    pub fn partition(self, parts: usize) -> Vec<idx_t> {
        assert!((2..=self.0.len()).contains(&parts), "{} nodes cannot make {parts} parts", self.0.len());
        let (mut part_of, mut shares) = (vec![0; self.0.len()], vec![1.0 / parts as real_t; parts]);
        // METIS adds up weights in 32 bits.
        let total: u64 = self.0.iter().flatten().map(|link| link.1 as u64).sum();
        let shift = (total >> 29).checked_ilog2().map_or(0, |bits| bits + 1);
        let (mut starts, mut neighbours, mut weights) = (vec![0], Vec::new(), Vec::new());
        for mut links in self.0 {
            links.sort_unstable();
            neighbours.extend(links.iter().map(|link| link.0));
            weights.extend(links.iter().map(|link| (link.1 >> shift).max(1)));
            starts.push(idx_t::try_from(neighbours.len()).expect("a mesh has too few clusters for so many links"));
        }
        let mut options = [-1; metis_sys::METIS_NOPTIONS as usize];
        options[metis_sys::moptions_et_METIS_OPTION_SEED as usize] = 1;
        options[metis_sys::moptions_et_METIS_OPTION_UFACTOR as usize] = IMBALANCE;

        let (nodes, parts, none) = (part_of.len() as idx_t, parts as idx_t, null_mut());
        let [starts, neighbours, weights] = [&mut starts, &mut neighbours, &mut weights].map(|list| list.as_mut_ptr());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: `link` keeps the graph symmetric, in range and free of loops. Each array has the length that METIS
        // documents and outlives these calls, and a null stands for a default.
        unsafe {
            let operation = metis_sys::moptype_et_METIS_OP_PMETIS;
            let mut control = setup_control(operation, options.as_mut_ptr(), 1, parts, null_mut(), null_mut());
            assert!(!control.is_null(), "METIS refused its options");
            let graph = setup_graph(control, nodes, 1, starts, neighbours, none, none, weights);
            allocate_work_space(control, graph);
            bisect(control, graph, parts, part_of.as_mut_ptr(), shares.as_mut_ptr(), 0);
            free_control(&mut control);
        }
        part_of
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ring of 600 nodes in which every twelfth link is weak.
    fn ring() -> Graph {
        let mut graph = Graph::new(600);
        (0..600).for_each(|node| graph.link([node, (node + 1) % 600], if node % 12 == 11 { 1 } else { 200 }));
        graph
    }

    #[test]
    fn a_ring_is_cut_at_its_weak_links() {
        let parts = ring().partition(2);
        let cuts: Vec<usize> = (0..600).filter(|&node| parts[node] != parts[(node + 1) % 600]).collect();
        assert!(cuts.len() == 2 && cuts.iter().all(|node| node % 12 == 11), "{cuts:?}");
    }

    #[test]
    fn calls_at_the_same_time_give_the_same_parts() {
        let alone = ring().partition(37);
        std::thread::scope(|scope| {
            (0..8).for_each(|_| drop(scope.spawn(|| (0..8).for_each(|_| assert_eq!(ring().partition(37), alone)))));
        });
    }
}
