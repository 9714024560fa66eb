# Run by KLayout once it has loaded the layout and the databases of `neuro130 view`.
view = RBA::LayoutView.current
view.remove_unused_layers
view.zoom_fit

cellview = view.active_cellview_index
view.show_l2ndb(0, cellview) if view.num_l2ndbs > 0
if view.num_rdbs > 0
  view.show_rdb((0...view.num_rdbs).max_by { |index| view.rdb(index).num_items }, cellview)
end
