# An inspection of the world `warehouse`, from the ground at (0, 0) to a landing there. Metres and seconds.
waypoints:
  - [0, 0, 1.5]
  - [2.5, -2, 1.5]
  # Along the south aisle, and hold at two shelves of the middle rack.
  - {position: [5.5, -2, 1.5], look_at: [7, 0, 1.5], speed: 1, dwell: 2}
  - {position: [8.5, -2, 1.8], look_at: [7, 0, 1.5], speed: 1, dwell: 2}
  - [11, -2, 1.5]
  # Round the work area, and back along the north aisle.
  - [11, 2, 1.5]
  - {position: [7, 2, 1.5], yaw_deg: 90, dwell: 2}
  - [2.5, 2, 1.5]
zones:
  - polygon: [[10, -0.8], [11.8, -0.8], [11.8, 0.8], [10, 0.8]]  # People work here.
  - polygon: [[4, 0.6], [10, 0.6], [10, 3.4], [4, 3.4]]  # The north aisle.
    max_speed: 1
go_home: true
land: true
