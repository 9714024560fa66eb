# Run by KLayout before it loads the layout of `neuro130 view`. The settings are not saved.
{
  "full-hierarchy-new-cell" => "true",
  "text-visible" => "false",
  # A marker in a subcell is shown in an instance of that cell, in place.
  "rdb-context-mode" => "any-cell",
  "rdb-window-mode" => "fit-marker",
  "l2ndb-window-mode" => "fit-net",
  "tip-window-hidden" => "only-top-level-shown-by-default=3,editor-mode=4",
}.each { |name, value| RBA::Application.instance.set_config(name, value) }
