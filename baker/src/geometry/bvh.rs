//! The wide BVH over a mesh's groups.
//!
//! Most instances are far away, so the root holds the coarsest groups themselves and one node for the rest. Below that
//! each level has its own subtree, whose boxes do not overlap much and whose errors are alike.

use glam::{Vec3, Vec4};
use talus_format::Node;

use super::{bounds, hierarchy::Group};

const WIDTH: usize = Node::MAX_CHILDREN as usize;
/// After this many nested nodes for "the rest", the remaining levels share a subtree, which bounds the depth.
const MAX_NESTING: usize = 5;

pub(super) struct Bvh {
    /// The groups' `page` and `first` are yet to be set.
    pub nodes: Vec<Node>,
    pub depth: u32,
    /// Each group's node.
    pub node_of: Vec<u32>,
    /// The groups from the coarsest level down, with neighbours in space side by side.
    pub order: Vec<u32>,
}

enum Tree {
    Group(u32),
    Inner(Vec<Tree>),
}

pub(super) fn build(groups: &[Group]) -> Bvh {
    let mut by_level: Vec<u32> = (0..groups.len() as u32).collect();
    let level = |group: &u32| groups[*group as usize].level;
    by_level.sort_by_key(|group| std::cmp::Reverse(level(group)));
    let levels: Vec<&[u32]> = by_level.chunk_by(|a, b| level(a) == level(b)).collect();
    let mut bvh = Bvh { nodes: vec![Node::default()], depth: 0, node_of: vec![0; groups.len()], order: Vec::new() };
    bvh.place(&over_levels(&levels, groups, 0), 0, 1, groups);
    bvh.order.sort_by_key(|group| std::cmp::Reverse(level(group)));
    bvh
}

fn join(mut children: Vec<Tree>) -> Tree {
    if children.len() == 1 { children.swap_remove(0) } else { Tree::Inner(children) }
}

fn over_levels(mut levels: &[&[u32]], groups: &[Group], nesting: usize) -> Tree {
    if nesting == MAX_NESTING {
        return over_space(&mut levels.concat(), groups);
    }
    let mut children = Vec::new();
    while let Some((level, finer)) = levels.split_first() {
        let room = WIDTH - children.len() - usize::from(!finer.is_empty());
        if nesting == 0 && level.len() <= room {
            children.extend(level.iter().copied().map(Tree::Group));
        } else if room > 0 && (nesting > 0 || finer.is_empty()) {
            children.push(over_space(&mut level.to_vec(), groups));
        } else {
            children.push(over_levels(levels, groups, nesting + 1));
            break;
        }
        levels = finer;
    }
    join(children)
}

fn over_space(members: &mut [u32], groups: &[Group]) -> Tree {
    if let [group] = members {
        return Tree::Group(*group);
    }
    let child_capacity = WIDTH.pow((members.len() - 1).ilog(WIDTH));
    let mut children = Vec::new();
    divide(members, members.len().div_ceil(child_capacity), groups, &mut children);
    Tree::Inner(children)
}

/// Cuts the members into subtrees of equal size, each time across the axis that leaves the least surface area.
fn divide(members: &mut [u32], parts: usize, groups: &[Group], children: &mut Vec<Tree>) {
    if parts == 1 {
        return children.push(over_space(members, groups));
    }
    let middle = members.len() * (parts / 2) / parts;
    let corners = |group: &u32| <[Vec3; 2]>::from(groups[*group as usize].bounds);
    let area = |side: &[u32]| {
        let (low, high) = bounds::of_points(side.iter().flat_map(corners));
        let Vec3 { x, y, z } = high - low;
        (x * y + y * z + z * x) * side.len() as f32
    };
    let mut cut = |axis: usize| {
        members.select_nth_unstable_by_key(middle, |group| {
            (corners(group).map(|corner| corner[axis] as i32).iter().sum::<i32>(), *group)
        });
        area(&members[..middle]) + area(&members[middle..])
    };
    let areas = Vec3::new(cut(0), cut(1), cut(2));
    cut(areas.min_position());
    let (left, right) = members.split_at_mut(middle);
    divide(left, parts / 2, groups, children);
    divide(right, parts - parts / 2, groups, children);
}

impl Bvh {
    fn place(&mut self, tree: &Tree, index: usize, depth: u32, groups: &[Group]) {
        self.depth = self.depth.max(depth);
        self.nodes[index] = match tree {
            Tree::Group(id) => {
                self.node_of[*id as usize] = index as u32;
                self.order.push(*id);
                let Group { sphere, bounds: (low, high), error, min_cluster_error, clusters, level, .. } =
                    groups[*id as usize];
                let (sphere, box_min, box_max) = (sphere.into(), low.into(), high.into());
                Node { sphere, box_min, box_max, error, min_cluster_error, first: 0, count: clusters, page: 0, level }
            }
            Tree::Inner(children) => {
                let first = self.nodes.len();
                self.nodes.resize(first + children.len(), Node::default());
                children.iter().zip(first..).for_each(|(child, index)| self.place(child, index, depth + 1, groups));
                inner_node(&self.nodes[first..first + children.len()], first as u32)
            }
        };
    }
}

fn inner_node(children: &[Node], first: u32) -> Node {
    let spheres: Vec<Vec4> = children.iter().map(|child| child.sphere.into()).collect();
    let (low, high) = bounds::of_points(children.iter().flat_map(|child| [child.box_min.into(), child.box_max.into()]));
    Node {
        sphere: bounds::sphere_around(&spheres, [].into_iter()).into(),
        box_min: low.into(),
        box_max: high.into(),
        error: children.iter().map(|child| child.error).fold(0.0, f32::max),
        min_cluster_error: children.iter().map(|child| child.min_cluster_error).fold(f32::MAX, f32::min),
        first,
        count: children.len() as u32,
        page: Node::INNER,
        level: 0,
    }
}
