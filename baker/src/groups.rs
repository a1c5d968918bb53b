//! Visiting the groups of a finished pack.

use rayon::prelude::*;
use talus_format::{Error, Node, Pack, cluster::Cluster};

/// A group, with the decoded page that holds it.
pub(crate) struct PagedGroup<'a> {
    pub mesh: usize,
    /// Counting from the mesh's first node.
    pub index: usize,
    pub node: Node,
    pub page: &'a [u8],
}

impl PagedGroup<'_> {
    pub fn clusters(&self) -> Vec<Cluster> {
        talus_format::cluster::decode_group(self.page, &self.node).expect("the page was checked as it was read")
    }
}

/// Each mesh's nodes.
pub(crate) fn nodes_by_mesh(pack: &Pack) -> Vec<Vec<Node>> {
    pack.meshes().map(|mesh| pack.nodes_of(&mesh).collect()).collect()
}

/// Visits the groups that are `wanted`, given their mesh and node, reading pages in parallel. The results, and the first
/// error, are in the order of the pages.
pub(crate) fn visit<T: Send>(
    pack: &Pack,
    wanted: impl Fn(usize, &Node) -> bool,
    visitor: impl Fn(&PagedGroup) -> T + Sync,
) -> Result<Vec<T>, Error> {
    let mut groups = Vec::new();
    for (mesh, record) in pack.meshes().enumerate() {
        let nodes = pack.nodes_of(&record).enumerate().filter(|(_, node)| node.is_group() && wanted(mesh, node));
        groups.extend(nodes.map(|(index, node)| (mesh, index, node)));
    }
    groups.sort_by_key(|(.., node)| node.page);
    let visit_page = |groups: &[(usize, usize, Node)]| {
        let page = pack.page_to_vec(groups[0].2.page)?;
        Ok(groups.iter().map(|&(mesh, index, node)| visitor(&PagedGroup { mesh, index, node, page: &page })).collect())
    };
    let pages: Vec<Result<Vec<T>, Error>> = groups.par_chunk_by(|a, b| a.2.page == b.2.page).map(visit_page).collect();
    Ok(pages.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
}
