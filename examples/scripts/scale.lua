-- A scale that is polled. It answers "SI" with a line such as "S S     12.345 kg": S for steady, D for moving.
-- This has run against a simulated scale only. Compare the commands with your scale's manual.
--
--   register 0     0 no weight (silent, or out of range), 1 steady, 2 moving
--   registers 1-2  the weight in grams, as a signed 32-bit number with the high word first; 0 without a weight
--   register 10    write 1 to tare; it returns to 0 when the scale has done so

local POLL_MS, SILENCE_MS = 200, 1000
local STATES = {S = 1, D = 2}
local GRAMS = {g = 1.0, kg = 1000.0}

local pending = ""  -- a line may arrive in several pieces
local last_weight = 0

local function show(state, grams)
  registers.set(0, state, grams >> 16 & 0xFFFF, grams & 0xFFFF)
end

local function on_line(line)
  if line:match("^TI [SD]") then return registers.set(10, 0) end
  local state, number, unit = line:match("^S ([SD]) +(%-?%d+%.?%d*) (%a+)\r$")
  local grams = GRAMS[unit] and tonumber(number) * GRAMS[unit]
  if not grams or math.abs(grams) >= 2 ^ 31 - 1 then return show(0, 0) end
  last_weight = now()
  show(STATES[state], math.floor(grams + 0.5))
end

function on_start()
  every(POLL_MS, function()
    if now() - last_weight > SILENCE_MS then show(0, 0) end  -- never an old weight
    port.write("SI\r\n")
  end)
end

function on_data(bytes)
  for text, line_end in bytes:gmatch("([^\n]*)(\n?)") do
    pending = (pending .. text):sub(1, 80)  -- noise may never end its line
    if line_end ~= "" then
      on_line(pending)
      pending = ""
    end
  end
end

function on_write(address, values)
  if values[10 - address + 1] == 1 then port.write("TI\r\n") end
end
