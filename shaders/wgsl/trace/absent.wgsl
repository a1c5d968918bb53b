// `trace` for a scene whose instances are all displaced, such as a terrain. No traversal is compiled or entered.
// import trace/visit

fn trace(query: Query) -> Hit {
    begin_query(query);
    return nearest_hit;
}
