package plan

import "testing"

func TestAPlantThatSaysNothingIsARealDeviceWithNoModel(t *testing.T) {
	s := &Robot{Plant: Plant{Type: "forgotten"}}
	_, modelled := s.Modelled()
	if s.Plant.Simulated || !s.Plant.IsDevice() || modelled {
		t.Errorf("simulated %v, a device %v, modelled %v", s.Plant.Simulated, s.Plant.IsDevice(), modelled)
	}
}
