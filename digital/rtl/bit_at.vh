// One bit of a code, or zero beyond its width. For a module with the parameter MAX_BITS.
function bit_at(input [MAX_BITS-1:0] value, input [3:0] index);
  integer at;
  begin
    bit_at = 1'b0;
    for (at = 0; at < MAX_BITS; at = at + 1) if (index == at[3:0]) bit_at = value[at];
  end
endfunction
