# Run by KLayout once it has loaded the layout and the databases of `neuro130 view`.
view = RBA::LayoutView.current
# A marker in a subcell is shown in an instance of that cell, in place.
view.set_config("rdb-context-mode", "any-cell")
view.set_config("rdb-window-mode", "fit-marker")
view.set_config("l2ndb-window-mode", "fit-net")
view.set_config("text-visible", "false")
view.remove_unused_layers
view.max_hier
view.zoom_fit

cellview = view.active_cellview_index
view.show_l2ndb(0, cellview) if view.num_l2ndbs > 0
if view.num_rdbs > 0
  view.show_rdb((0...view.num_rdbs).max_by { |index| view.rdb(index).num_items }, cellview)
end
